<script setup>
const host = ref();
const open = async () => (await import('../calendar.js')).showCalendar(host.value);
</script>

<template>
  <main>
    <h1>Home</h1>
    <button @click="open">Calendar</button>
    <div ref="host" />
    <NuxtLink to="/about">About</NuxtLink>
  </main>
</template>
