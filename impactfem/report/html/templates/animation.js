// Moves the diagram's bodies through the span of time that the histories show.

function animate(cycle, view) {
  const svg = document.querySelector("#animation svg"), slider = document.getElementById("instant");
  const play = document.getElementById("play"), SECONDS = 12;
  const curves = (quantity) => new Map((cycle.panels.find((panel) => panel.quantity === quantity)?.curves || []).map((curve) => [curve.name, curve]));
  const positions = curves("position"), forces = curves("contact force");
  const rise = (body, time) => (positions.has(body) ? valueAt(positions.get(body), time) * Number(svg.dataset.pixelsPerMm) : 0);
  let shownTime = 0, began = null;

  function show(share, isPlaying) {
    const time = view.from + share * (view.to - view.from), since = isPlaying && shownTime < time ? shownTime : time;
    for (const node of svg.querySelectorAll("[data-moves]")) {
      node.setAttribute("transform", `translate(0 ${-rise(node.dataset.moves, time)})`);
    }
    for (const node of svg.querySelectorAll("[data-below]")) {
      const [foot, head] = [Number(node.dataset.foot), Number(node.dataset.head)];
      const [newFoot, newHead] = [foot - rise(node.dataset.below, time), head - rise(node.dataset.above, time)];
      const stretch = (newHead - newFoot) / (head - foot);
      node.setAttribute("transform", `matrix(1 0 0 ${stretch} 0 ${newFoot - stretch * foot})`);
    }
    for (const node of svg.querySelectorAll("[data-force]")) {
      const force = forces.has(node.dataset.force) ? extremes(forces.get(node.dataset.force), since, time)[1] : 0;
      node.textContent = force > 0.005 ? `${figure(force, 3)} N` : "";
    }
    const stroke = strokeAt(cycle, time);
    document.getElementById("clock").textContent = `${stroke.name}, ${((time - stroke.start) * 1e3).toFixed(3)} ms`;
    shownTime = time;
  }

  function stop() { began = null; play.textContent = "Play"; }

  function frame(now) {
    if (began === null) return;
    const share = Math.min(Math.max((now - began) / (1e3 * SECONDS), 0), 1);
    slider.value = share * slider.max;
    show(share, true);
    if (share < 1) requestAnimationFrame(frame); else stop();
  }

  play.onclick = () => {
    if (began !== null) return stop();
    began = performance.now() - 1e3 * SECONDS * ((slider.value / slider.max) % 1);
    play.textContent = "Pause";
    requestAnimationFrame(frame);
  };
  slider.oninput = () => { stop(); show(slider.value / slider.max, false); };
  show(0, false);
}
