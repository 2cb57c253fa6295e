// Starts Swagger UI. This is a file of its own because the page's policy allows no inline script.

SwaggerUIBundle({
  dom_id: "#reference",
  url: "openapi.json",
  deepLinking: true,
  // By default it would send the document's address to a validator on the internet.
  validatorUrl: null,
  // A token is kept in memory only.
  persistAuthorization: false,
});
