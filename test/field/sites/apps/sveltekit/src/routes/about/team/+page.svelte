<h1>Team</h1>
