// Moving the map by mouse, touch and keyboard.
"use strict";

const SHAKE = 5; // pixels that a click may move before it is a drag

function followGestures(map, onClick) {
  const { canvas } = map;
  const pointers = new Map();
  let travelled = 0;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    travelled = pointers.size ? Infinity : 0; // two fingers are never a click
    pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
    if (!pointers.has(pointerId)) return;
    const [lastX, lastY] = pointers.get(pointerId);
    const other = [...pointers].find(([id]) => id !== pointerId)?.[1];
    pointers.set(pointerId, [x, y]);
    travelled += Math.hypot(x - lastX, y - lastY);
    if (other) {
      const apart = (left, top) => Math.hypot(left - other[0], top - other[1]) || 1;
      map.zoom(apart(x, y) / apart(lastX, lastY), ...other);
    } else {
      map.pan(x - lastX, y - lastY);
    }
  });
  canvas.addEventListener("pointerup", (event) => {
    if (pointers.delete(event.pointerId) && travelled < SHAKE) onClick(event.offsetX, event.offsetY);
  });
  canvas.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  canvas.addEventListener("dblclick", (event) => map.zoom(2, event.offsetX, event.offsetY));
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
      map.zoom(2 ** (-pixels / 300), event.offsetX, event.offsetY);
    },
    { passive: false },
  );

  const keys = {
    ArrowLeft: () => map.pan(80, 0),
    ArrowRight: () => map.pan(-80, 0),
    ArrowUp: () => map.pan(0, 80),
    ArrowDown: () => map.pan(0, -80),
    "+": () => map.zoom(2),
    "=": () => map.zoom(2), // the same key, without Shift
    "-": () => map.zoom(0.5),
    Home: () => map.showAll(),
    Enter: () => onClick(map.width / 2, map.height / 2),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
}
