globalThis.validate = (form) => form.checkValidity();
