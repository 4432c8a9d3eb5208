<script>
  let host;
  const open = async () => (await import('../calendar.js')).showCalendar(host);
</script>

<h1>Home</h1>
<button onclick={open}>Calendar</button>
<div bind:this={host}></div>
<a href="/about">About</a>
