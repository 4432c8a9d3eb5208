import { Component } from '@angular/core';
import { provideRouter, RouterLink, RouterOutlet } from '@angular/router';

@Component({ template: '<h1 i18n="@@home">Home</h1><button (click)="open(host)">Calendar</button><div #host></div>' })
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
export class App {}

export const router = provideRouter([
  { path: '', pathMatch: 'full', redirectTo: 'home' },
  { path: 'home', component: Home },
  { path: 'about', loadComponent: async () => (await import('./about')).About },
  { path: 'about/team', loadComponent: async () => (await import('./about')).Team },
  { path: 'orders/:id', loadComponent: async () => (await import('./order')).Order },
]);
