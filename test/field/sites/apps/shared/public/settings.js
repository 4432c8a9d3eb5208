globalThis.settings = { greeting: 'Welcome' };
