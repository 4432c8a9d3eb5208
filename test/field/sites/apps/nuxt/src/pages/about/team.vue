<script setup>
import '../../start-worker.js';
import '../../theme.css';
</script>

<template><h1>Team</h1></template>
