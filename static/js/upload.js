// A server cuts off a body that is too large, and the browser then shows no reason.
document.addEventListener("change", ({ target }) => {
  if (!target.dataset?.maxBytes) return;
  const size = [...target.files].reduce((sum, file) => sum + file.size, 0);
  target.setCustomValidity(size > Number(target.dataset.maxBytes) ? target.dataset.tooLarge : "");
  target.reportValidity();
});
