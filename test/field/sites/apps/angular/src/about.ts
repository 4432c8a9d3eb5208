import { Component } from '@angular/core';

// Angular bundles a worker only where TypeScript starts it.
export const startWorker = () => new Worker(new URL('./clock.worker.js', import.meta.url), { type: 'module' });

@Component({ selector: 'app-about', template: '<h1>About</h1>' })
export class About {}

@Component({ selector: 'app-team', template: '<h1>Team</h1>' })
export class Team {}
