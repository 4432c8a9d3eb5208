<script>
  import '../../../start-worker.js';
  import '../../../theme.css';
</script>

<h1>Team</h1>
