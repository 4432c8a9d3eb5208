import { useRef } from 'react';
import './theme.css';

const TITLES = { '/': 'Home', '/about': 'About', '/about/team': 'Team' };

export function App({ url }) {
  const host = useRef(null);
  const open = async () => (await import('./calendar.js')).showCalendar(host.current);
  return (
    <main>
      <h1>{TITLES[url] ?? 'Not found'}</h1>
      <button onClick={open}>Calendar</button>
      <div ref={host} />
    </main>
  );
}
