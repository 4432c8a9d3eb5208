import { Component } from '@angular/core';

@Component({ selector: 'app-about', template: '<h1>About</h1>' })
export class About {}

@Component({ selector: 'app-team', template: '<h1>Team</h1>' })
export class Team {}
