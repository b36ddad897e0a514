// Redraws the preview of a status page as its form changes.
(() => {
  const button = document.querySelector("[data-preview]");
  if (!button) return;
  const draw = () => button.form.requestSubmit(button);
  let typing;
  button.form.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(draw, 400);
  });
  button.form.addEventListener("submit", () => clearTimeout(typing));
  draw();
})();
