// Package pages tests what the command writes with the programs that users open it in: Chromium
// and LaTeX. It is a module of its own, so that nobody else needs what drives the browser.
package pages
