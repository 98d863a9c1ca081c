"use strict";

const slider = document.querySelector("#least");
const player = document.querySelector("audio");
let playing = null; // the button of the clip that is playing

function filter() {
  const least = Number(slider.value);
  let shown = 0;
  let total = 0;
  for (const section of document.querySelectorAll("section")) {
    const hits = [...section.querySelectorAll(".hit")];
    for (const hit of hits) hit.hidden = Math.round(100 * hit.dataset.score) < least;
    const count = hits.filter((hit) => !hit.hidden).length;
    section.querySelector(".count").textContent =
      count < hits.length ? `${count} of ${hits.length}` : count;
    shown += count;
    total += hits.length;
  }
  document.querySelector("output").textContent = `${least}%`;
  document.querySelector("#shown").textContent =
    `${shown} of ${total} ${total === 1 ? "hit" : "hits"} shown`;
}

function stop() {
  player.pause();
  playing?.setAttribute("aria-pressed", "false");
  playing = null;
}

function toggle(button) {
  const wasPlaying = button === playing;
  stop();
  if (wasPlaying) return;
  playing = button;
  button.setAttribute("aria-pressed", "true");
  player.src = button.dataset.clip;
  player.play().catch(() => playing === button && stop());
}

slider.addEventListener("input", filter);
player.addEventListener("ended", stop);
document.querySelector("main").addEventListener("click", ({ target }) => {
  if (target.dataset.clip) toggle(target);
});
filter();
