// On a phone, Zensical's search icon ticks a hidden box. A jump within the page clears that box,
// which opens the search again, over the result. So the icon presses the desktop's button instead.
document.querySelector("header label[for=__search]")?.addEventListener("click", (event) => {
  event.preventDefault();
  document.querySelector(".md-search__button").click();
});
