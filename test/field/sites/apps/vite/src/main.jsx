import { useRef } from 'react';
import { createRoot } from 'react-dom/client';
import './start-worker.js';
import './theme.css';

const TITLES = { '/about': 'About', '/about/team': 'Team' };

function Home() {
  const host = useRef(null);
  const open = async () => (await import('./calendar.js')).showCalendar(host.current);
  return (
    <>
      <h1>Home</h1>
      <button onClick={open}>Calendar</button>
      <div ref={host} />
    </>
  );
}

const title = TITLES[location.pathname];
createRoot(document.getElementById('root')).render(
  <main>
    {title ? <h1>{title}</h1> : <Home />}
    <a href="/about">About</a>
  </main>,
);
