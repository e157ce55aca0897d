package summary

import (
	"fmt"
	"slices"
	"strings"

	"treverse/internal/document"
	"treverse/internal/figure"
	"treverse/reports/internal/result"
)

// caption names a run by the swept values, but for the keys left out.
func (r *point) caption(without ...string) string {
	var parts []string
	for i, p := range r.swept {
		if !slices.Contains(without, p.Key) {
			parts = append(parts, document.Named(p.Key, r.shown(i)))
		}
	}
	return strings.Join(parts, ", ")
}

// shown returns a swept value, with a list of adversaries cut to their names.
func (r *point) shown(i int) string {
	if r.swept[i].Key != "adversaries" {
		return strings.TrimSuffix(strings.TrimPrefix(r.swept[i].Value, "{"), "}")
	}
	var names []string
	for _, a := range r.Attacks {
		names = append(names, a.Name)
	}
	switch {
	case names == nil:
		return "no attack"
	case len(names) > 2:
		return figure.Plural(len(names), "attack")
	}
	return document.Listed(names)
}

func shortKey(key string) string { return key[strings.LastIndex(key, ".")+1:] }

// keyName returns a swept key's last part, unless another ends the same.
func (r *study) keyName(key string) string {
	for _, p := range r.Runs[0].swept {
		if p.Key != key && shortKey(p.Key) == shortKey(key) {
			return key
		}
	}
	return shortKey(key)
}

// setting says what was run, and in which mode.
func (r *study) setting() string {
	if len(r.Runs) == 1 {
		return r.Runs[0].setting()
	}
	var modes []string
	for _, run := range r.Runs {
		if !slices.Contains(modes, run.Settings.Mode) {
			modes = append(modes, run.Settings.Mode)
		}
	}
	text := fmt.Sprintf("The study has %s, in mode %s", figure.Plural(len(r.Runs), "run"), document.Listed(modes))
	if seed := r.Runs[0].Settings.Seed; !r.some(func(run *point) bool { return run.Settings.Seed != seed }) {
		text += fmt.Sprintf(", on seed %d", seed)
	}
	return text + "."
}

func (r *point) setting() string {
	s, tokens, measured := r.Settings, 0, 0
	for _, f := range r.Fleets {
		tokens += f.Tokens
		if f.Measured {
			measured++
		}
	}
	noun := "token"
	switch measured {
	case 0:
		noun = "simulated token"
	case len(r.Fleets):
		noun = "measured chip"
	}
	text := fmt.Sprintf("%s ran for %s", figure.Plural(tokens, noun), figure.Seconds(Number(s.Duration)))
	if s.Replications > 1 {
		text += fmt.Sprintf(", in each of %d replications,", s.Replications)
	}
	text += fmt.Sprintf(" on seed %d.", s.Seed) + r.service()
	text += fmt.Sprintf(" Protocol %s reads %d bits in a round, and allows %s.",
		s.Protocol, s.ResponseBits, figure.Plural(s.Rounds, "round"))
	if c := s.Code; c != nil {
		text += fmt.Sprintf(" Its code is %s of BCH (%d, %d, %d).", figure.Plural(c.Blocks, "block"), c.N, c.K, c.T)
	}
	if s.Budget > 0 {
		text += fmt.Sprintf(" The %s search may take %s trials, in mode %s", s.Strategy, figure.Budget(s.Budget), s.Mode)
		if s.Mode == "count" {
			text += fmt.Sprintf("; %s of the searches were also hashed, as a check", figure.Amount(Number(result.CheckedIn(r.Run))))
		}
		text += "."
	}
	return text
}
