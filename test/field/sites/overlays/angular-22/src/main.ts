import { bootstrapApplication } from '@angular/platform-browser';
import { App, router } from './app';
// The test writes this module, which has many lazy chunks.
import './reports.js';

bootstrapApplication(App, { providers: [router] });
