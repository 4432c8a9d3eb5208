// Every app loads this module on demand. The next line is the one that differs between two releases.
const RELEASE = 'release 1';

const DAYS_IN_WEEK = 7;

function weeksOf(year, month) {
  const daysBeforeFirst = (new Date(year, month, 1).getDay() + DAYS_IN_WEEK - 1) % DAYS_IN_WEEK;
  const daysInMonth = new Date(year, month + 1, 0).getDate();
  return Array.from({ length: Math.ceil((daysBeforeFirst + daysInMonth) / DAYS_IN_WEEK) }, (_, week) =>
    Array.from(
      { length: DAYS_IN_WEEK },
      (_, day) => new Date(year, month, 1 - daysBeforeFirst + week * DAYS_IN_WEEK + day),
    ),
  );
}

/** Draws the month of `date` into `host`, with buttons that lead to the months around it. */
export function showCalendar(host, date = new Date()) {
  const page = host.ownerDocument;
  const create = (tag, properties) => Object.assign(page.createElement(tag), properties);
  const format = (day, options) => day.toLocaleDateString(page.documentElement.lang || 'en', options);
  const [year, month] = [date.getFullYear(), date.getMonth()];
  const weeks = weeksOf(year, month);

  const table = create('table', { className: 'calendar' });
  table.createCaption().textContent = format(date, { month: 'long', year: 'numeric' });
  const names = weeks[0].map((day) => create('th', { scope: 'col', textContent: format(day, { weekday: 'short' }) }));
  table
    .createTHead()
    .insertRow()
    .append(...names);
  const body = table.createTBody();
  for (const week of weeks) {
    const row = body.insertRow();
    for (const day of week) {
      const cell = row.insertCell();
      cell.textContent = day.getDate();
      cell.title = format(day, { dateStyle: 'full' });
      cell.classList.toggle('other-month', day.getMonth() !== month);
      if (day.toDateString() === new Date().toDateString()) cell.setAttribute('aria-current', 'date');
    }
  }

  const step = (textContent, months) =>
    create('button', {
      type: 'button',
      textContent,
      onclick: () => showCalendar(host, new Date(year, month + months)),
    });
  host.replaceChildren(table, step('Earlier', -1), step('Later', 1), create('output', { textContent: RELEASE }));
}
