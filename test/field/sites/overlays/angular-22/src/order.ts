import { Component } from '@angular/core';

@Component({ selector: 'app-order', template: '<h1 i18n="@@order">Order</h1>' })
export class Order {}
