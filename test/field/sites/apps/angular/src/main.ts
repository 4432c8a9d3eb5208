import { Component, provideZonelessChangeDetection } from '@angular/core';
import { bootstrapApplication } from '@angular/platform-browser';
import { provideRouter, RouterLink, RouterOutlet, type Routes } from '@angular/router';

@Component({ template: '<h1>Home</h1><button (click)="open(host)">Calendar</button><div #host></div>' })
class Home {
  async open(host: HTMLElement) {
    (await import('./calendar.js')).showCalendar(host);
  }
}

@Component({
  selector: 'app-root',
  imports: [RouterLink, RouterOutlet],
  template: '<router-outlet /><a routerLink="/about">About</a>',
})
class App {}

const routes: Routes = [
  { path: 'about', loadComponent: async () => (await import('./about')).About },
  { path: 'about/team', loadComponent: async () => (await import('./about')).Team },
  { path: '**', component: Home },
];

bootstrapApplication(App, { providers: [provideZonelessChangeDetection(), provideRouter(routes)] });
