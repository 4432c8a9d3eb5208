import { bootstrapApplication, type BootstrapContext } from '@angular/platform-browser';
import { provideServerRendering, RenderMode, withRoutes } from '@angular/ssr';
import { App, router } from './app';

const rendering = provideServerRendering(
  withRoutes([
    { path: 'orders/:id', renderMode: RenderMode.Client },
    { path: '**', renderMode: RenderMode.Prerender },
  ]),
);

export default (context: BootstrapContext) => bootstrapApplication(App, { providers: [router, rendering] }, context);
