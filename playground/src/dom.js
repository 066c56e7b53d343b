// All output is made with `element`, whose strings become text nodes and never markup.

export const byId = (id) => document.getElementById(id);

/** `kind` is a tag with classes, as "p.note". Children that are null or false are left out. */
export function element(kind, properties, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = Object.assign(document.createElement(tag), properties);
  made.classList.add(...classes);
  made.append(...children.flat().filter((child) => child || child === 0));
  return made;
}

/** Makes a select offer these [value, label] pairs. If it does already, an open list stays open. */
export function offer(select, pairs, chosen) {
  const offered = [...select.options].map((option) => [option.value, option.textContent]);
  if (JSON.stringify(offered) !== JSON.stringify(pairs)) {
    select.replaceChildren(...pairs.map(([value, label]) => new Option(label, value)));
  }
  select.value = chosen;
}

export const plural = (count, noun) =>
  `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** Lets the pointer and the arrow keys move the line between two panes. */
export function makeDivider(divider) {
  const panes = divider.parentElement;
  const move = (percent) => {
    divider.ariaValueNow = Math.round(Math.min(80, Math.max(15, percent)));
    panes.style.setProperty("--spec-width", `${divider.ariaValueNow}%`);
  };
  divider.onpointerdown = (event) => {
    event.preventDefault();
    divider.setPointerCapture(event.pointerId);
  };
  divider.onpointermove = (event) => {
    if (divider.hasPointerCapture(event.pointerId)) move((100 * event.clientX) / panes.clientWidth);
  };
  divider.onkeydown = ({ key }) => {
    move(Number(divider.ariaValueNow) + ({ ArrowLeft: -5, ArrowRight: 5 }[key] ?? 0));
  };
  move(47);
}
