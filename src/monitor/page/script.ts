/** Runs in the browser. It is kept as text, so that the compiler's output is the whole package. */
export const SCRIPT = `
const silence = document.querySelector('.silence');
const layoutOf = (page) => [page.body.dataset.name, ...[...page.querySelectorAll('h3')].map((h) => h.textContent)].join();
let heardAt = new Date();

function show(page) {
  if (layoutOf(page) !== layoutOf(document)) return location.reload();
  document.title = page.title;
  const selection = getSelection();
  for (const fresh of page.querySelectorAll('[id]')) {
    const old = document.getElementById(fresh.id);
    // A message that is being copied stays, unless its state has changed.
    const isHeld = !selection.isCollapsed && selection.containsNode(old, true) && old.className === fresh.className;
    if (!isHeld && !old.isEqualNode(fresh)) old.replaceWith(fresh);
  }
}

async function refresh() {
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(5000) });
    const page = new DOMParser().parseFromString(await response.text(), 'text/html');
    if (!page.getElementById('verdict')) throw new Error('another server answered');
    show(page);
    heardAt = new Date();
    silence.hidden = true;
  } catch {
    silence.querySelector('time').textContent = heardAt.toISOString().slice(0, 19).replace('T', ' ');
    silence.hidden = false;
    document.title = 'No answer · ' + document.body.dataset.name;
    document.getElementById('icon').href = silence.querySelector('img').src;
  }
  setTimeout(refresh, document.hidden ? 10000 : 1000);
}

setTimeout(refresh, 1000);
`;
