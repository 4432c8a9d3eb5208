import './theme.css';
import './start-worker.js';

const TITLES = { '/about': 'About', '/about/team': 'Team' };

const title = TITLES[location.pathname];
const root = document.getElementById('root');
root.innerHTML = `<main>
  ${title ? `<h1>${title}</h1>` : '<h1>Home</h1><button>Calendar</button><div id="host"></div>'}
  <a href="/about">About</a>
</main>`;
root.querySelector('button')?.addEventListener('click', async () => {
  (await import('./calendar.js')).showCalendar(document.getElementById('host'));
});
