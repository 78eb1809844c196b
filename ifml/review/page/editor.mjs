// Turns buttons, keys and drags into commands for the server, which does all the editing.
// Bokeh's own tools pan and zoom. Its tool for dragging points cannot be active along with panning.

const REACH_PIXELS = { mouse: 11, pen: 14, touch: 20 }; // a finger is less exact than a pointer
const CLICK_PIXELS = 3; // a press that moves less than this is a click

export default ({ commands, panels, trace }) => {
  const showTools = () => document.body.classList.toggle("no-recording", !trace.visible);
  trace.properties.visible.change.connect(showTools);
  showTools();

  const addButton = document.querySelector("[data-command=add]");
  const isAdding = () => addButton.ariaPressed === "true";
  const setAdding = (adding) => (addButton.ariaPressed = String(adding));

  let serial = 0; // Bokeh sends only changes, so a repeated command must differ from the last
  const send = (name, ...values) => (commands.data = { name: [name], arguments: [values], serial: [++serial] });
  const run = (name) => {
    setAdding(name === "add" && !isAdding());
    if (name !== "add" && name !== "cancel") send(name);
  };

  const commandOfKey = {};
  for (const control of document.querySelectorAll("[data-command]")) {
    const { command, keys } = control.dataset;
    for (const key of keys?.split(" ") ?? []) commandOfKey[key] = command;
    if (control.matches("button")) control.addEventListener("click", () => run(command));
  }
  document.addEventListener("keydown", (event) => {
    const isSymbol = /^[^a-z]$/i.test(event.key); // on some keyboards these need Shift
    const control = event.ctrlKey || event.metaKey ? "ctrl+" : "";
    const shift = event.shiftKey && !isSymbol ? "shift+" : "";
    const command = commandOfKey[control + shift + event.key.toLowerCase()];
    if (command && !event.altKey && !document.getElementById("stopped").open) {
      event.preventDefault();
      run(command);
    }
  });

  for (const { plot, handles, guides, click } of panels) {
    const element = document.getElementById(plot.name);
    const takesBeats = () => isAdding() && click === "select";
    let press = null;

    // The pointer in the plot's units, with the size of a pixel in them.
    const locate = ({ clientX, clientY }) => {
      const { right, top } = element.getBoundingClientRect();
      const { x_range: times, y_range: values } = plot;
      const secondsPerPixel = (times.end - times.start) / plot.inner_width;
      const valuePerPixel = (values.end - values.start) / plot.inner_height;
      const time = times.end - (right - plot.min_border_right - clientX) * secondsPerPixel;
      const value = values.end - (clientY - top - plot.min_border_top) * valuePerPixel;
      return { time, value, secondsPerPixel, valuePerPixel, isInside: times.start <= time && time <= times.end };
    };

    const handleAt = (event) => {
      if (!handles) return null;
      const at = locate(event);
      const { time_s: times, value: values, command: names } = handles.data;
      const distances = Array.from(times, (time, row) =>
        Math.hypot((time - at.time) / at.secondsPerPixel, (values[row] - at.value) / at.valuePerPixel),
      );
      const nearest = Math.min(...distances);
      const reach = REACH_PIXELS[event.pointerType] ?? REACH_PIXELS.mouse;
      if (isAdding() || !at.isInside || !(nearest <= reach)) return null;
      const row = distances.indexOf(nearest);
      return { time: times[row], command: names[row] };
    };

    const draggedTime = (event) => press.handle.time + (event.clientX - press.x) * locate(event).secondsPerPixel;
    const showGuides = (time) => guides.forEach((guide) => (guide.location = time));
    const release = () => {
      press = null;
      showGuides(null);
    };

    element.addEventListener(
      "pointerdown",
      (event) => {
        if (event.button !== 0 || !event.isPrimary) return release();
        press = { x: event.clientX, y: event.clientY, handle: handleAt(event) };
        if (press.handle) {
          event.stopPropagation(); // or Bokeh would pan
          element.setPointerCapture(event.pointerId);
          showGuides(press.handle.time);
        }
      },
      { capture: true },
    );
    element.addEventListener("pointermove", (event) => {
      if (press?.handle) showGuides(draggedTime(event));
      const cursor = takesBeats() ? "crosshair" : press?.handle || handleAt(event) ? "ew-resize" : "default";
      event.composedPath()[0].style.cursor = cursor;
    });
    element.addEventListener("pointerup", (event) => {
      if (!press) return;
      const { time, isInside } = locate(event);
      const [across, down] = [event.clientX - press.x, event.clientY - press.y];
      if (press.handle && Math.abs(across) >= CLICK_PIXELS) {
        send(press.handle.command, press.handle.time, draggedTime(event));
      } else if (Math.hypot(across, down) < CLICK_PIXELS && isInside && click) {
        send(takesBeats() ? "add" : event.shiftKey ? "extend" : click, time);
        setAdding(false);
      }
      release();
    });
    element.addEventListener("pointercancel", release);
  }
  document.body.dataset.ready = "true";
};
