// Package warning is what a reader must know before trusting a run's figures. Code acts on a
// warning's kind and subject, and only people read its message.
package warning

import "slices"

// Kind tells apart the warnings that code acts on. Shards store it.
type Kind string

// The kinds.
const (
	// Other is a warning that is only shown.
	Other Kind = ""
	// Leak says how long a fleet's tokens last against a listener.
	Leak Kind = "leak"
	// IdleAttack says that an attack does not apply to a fleet. Its subject is the attack, such as "replay".
	IdleAttack Kind = "idle_attack"
	// NeverJudged says that no run could give an expectation's figure. Its subject is the expectation's text.
	NeverJudged Kind = "never_judged"
	// Unserved says that more authentications got no verdict than the target for FRR allows to be rejected.
	Unserved Kind = "unserved"
	// ShortRun says that the run is too short for its own cycles, limits or life. Its subject names those.
	ShortRun Kind = "short_run"
	// HardlyBegun says that too few of a fleet's tokens have entered service for a run to show a target. Its subject is the fleet.
	HardlyBegun Kind = "hardly_begun"
	// Unsustainable says that a shared radio might not go on serving as well as it does in the run.
	Unsustainable Kind = "unsustainable"
	// Outdated says that the counts lack what a run's own warnings are worked out from.
	Outdated Kind = "outdated"
	// OutdatedSecurity says that stored formulas for security lack some ways to a forgery.
	OutdatedSecurity Kind = "outdated_security"
	// RoughPrice says that a part of the price is not known well, or is incomplete. Its subject is that part.
	RoughPrice Kind = "rough_price"
	// Withdrawn says that a count contradicts a formula, which the report then leaves out.
	Withdrawn Kind = "withdrawn"
)

// Warning is one doubt about a scenario or a run.
type Warning struct {
	Kind    Kind   `json:"kind,omitempty"`
	Key     string `json:"key"`               // the setting or the figure that it is about
	Subject string `json:"subject,omitempty"` // see the kinds
	Message string `json:"message"`
}

// String returns the line that a report holds.
func (w Warning) String() string {
	if w.Key == "" {
		return w.Message
	}
	return w.Key + ": " + w.Message
}

// Lines words some warnings. The result is never nil, so that it is a list in JSON.
func Lines(warnings []Warning) []string {
	lines := []string{}
	for _, w := range warnings {
		lines = append(lines, w.String())
	}
	return lines
}

// Has reports whether any of some warnings is of a kind.
func Has(warnings []Warning, kind Kind) bool {
	return slices.ContainsFunc(warnings, func(w Warning) bool { return w.Kind == kind })
}

// List keeps the warnings of a public type that embeds it, and adds no name to that type's interface.
type List struct{ all []Warning }

func (l *List) list() *List { return l }

// Holder is a pointer to a type that embeds a List, as *reports.Run is.
type Holder interface{ list() *List }

// In returns a holder's warnings.
func In(h Holder) []Warning { return h.list().all }

// Set replaces a holder's warnings.
func Set(h Holder, warnings []Warning) { h.list().all = warnings }
