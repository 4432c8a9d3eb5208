'use client';

import Link from 'next/link';
import { useRef } from 'react';
import '../start-worker.js';

export default function Home() {
  const host = useRef(null);
  const open = async () => (await import('../calendar.js')).showCalendar(host.current);
  return (
    <main>
      <h1>Home</h1>
      <button onClick={open}>Calendar</button>
      <div ref={host} />
      <Link href="/about">About</Link>
    </main>
  );
}
