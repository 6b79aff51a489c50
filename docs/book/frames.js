// Show the picture that belongs to the sliders' positions; docs/book/frames.py made them all.
function setUpFrames(box) {
  const sliders = [...box.querySelectorAll("input")];
  const values = sliders.map(slider => JSON.parse(slider.dataset.values));
  const positions = () => sliders.map(slider => Number(slider.value));
  const loads = new Map();

  function load(places) {
    const address = `${box.dataset.stem}-${places.join("-")}.webp`;
    if (!loads.has(address)) {
      const picture = Object.assign(new Image(), { src: address, alt: box.lastChild.alt });
      const arrived = new Promise(resolve => {
        picture.onload = () => resolve(picture);
        picture.onerror = () => {
          loads.delete(address); // the next move tries again
          resolve(null);
        };
      });
      loads.set(address, arrived);
    }
    return loads.get(address);
  }

  // One at a time and the nearest first, so that a frame which is asked for need not queue.
  async function loadAhead() {
    const extend = (heads, own) => heads.flatMap(head => own.map((_, k) => [...head, k]));
    const left = values.reduce(extend, [[]]);
    while (left.length) {
      const now = positions();
      const distance = places => Math.hypot(...places.map((place, k) => place - now[k]));
      await load(left.sort((one, other) => distance(other) - distance(one)).pop());
    }
  }

  box.addEventListener("input", async () => {
    const places = positions();
    sliders.forEach((slider, k) => slider.setAttribute("aria-valuetext", values[k][places[k]]));
    box.setAttribute("aria-busy", "true");
    const picture = await load(places);
    if (!picture || String(places) !== String(positions())) return;
    // The labels change together with the picture, and never before it.
    picture.tabIndex = 0;
    box.lastChild.replaceWith(picture);
    sliders.forEach((slider, k) => (slider.previousElementSibling.value = values[k][places[k]]));
    box.removeAttribute("aria-busy");
  });

  const watcher = new IntersectionObserver(
    entries => {
      if (!entries.some(entry => entry.isIntersecting)) return;
      watcher.disconnect();
      loadAhead();
    },
    { rootMargin: "200% 0px" },
  );
  watcher.observe(box);
}

addEventListener("DOMContentLoaded", () => document.querySelectorAll(".frames").forEach(setUpFrames));
