package plan

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"treverse/scenarios"
)

// Mend is a change to a setting that the planner does not pick, and what it does for the nearest try.
type Mend struct {
	Set []string `json:"set"`
	// Mends names the binding targets that are then met, and Breaks those that are missed only then.
	Mends  []string `json:"mends"`
	Breaks []string `json:"breaks"`
	Result *Setting `json:"result"`

	gain float64 // the logarithm of the factor by which it brings the binding targets nearer
}

// describeMend tries the settings near the cause of a dead end, and adds the one that does most. If
// that is not enough, it adds to it each of the others that has done some good, as long as that does more.
func (p *planner) describeMend(ctx context.Context, r *Result, best *option) error {
	var useful []*Mend
	changes := candidates(best.choice.written, r.Nearest)
	if best.squeezed() {
		changes = append(longerReadings(&best.choice.written.Protocol), changes...)
	}
	for _, set := range changes {
		m, err := p.try(ctx, best, r.Nearest, set)
		if err != nil {
			return err
		}
		if m != nil && m.Result.met() {
			r.Mend = m
			return nil
		}
		if m != nil {
			useful = append(useful, m)
		}
	}
	slices.SortStableFunc(useful, func(a, b *Mend) int { return b.compare(a) })
	for _, next := range useful {
		if r.Mend == nil {
			r.Mend = next
		}
		if len(r.Mend.Mends) == len(r.Binding) || r.Mend.overlaps(next) {
			continue
		}
		both, err := p.try(ctx, best, r.Nearest, slices.Concat(r.Mend.Set, next.Set))
		if err != nil {
			return err
		}
		if both != nil && both.compare(r.Mend) > 0 && (len(both.Mends) > len(r.Mend.Mends) || both.gain > r.Mend.gain+worthNaming) {
			r.Mend = both
		}
	}
	return nil
}

// worthNaming is the least gain of a change that mends no target.
const worthNaming = 0.2

// try simulates the nearest try with a change. It returns nil if that is not valid, or does little.
func (p *planner) try(ctx context.Context, o *option, nearest *Setting, set []string) (*Mend, error) {
	var s *Setting
	o, err := p.refitted(ctx, o, set)
	if err == nil {
		s, err = p.throughout(ctx, o, nearest.Workers, nearest.Seed, variation{set: set, sameFRR: !slices.ContainsFunc(set, changesRounds)})
	}
	if _, invalid := errors.AsType[scenarios.Problems](err); invalid {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	m := compareWith(nearest, s)
	if m.Set = set; len(m.Mends) == 0 && m.gain < worthNaming {
		return nil, nil
	}
	return m, nil
}

// overlaps reports whether two changes set the same key.
func (m *Mend) overlaps(other *Mend) bool {
	return slices.ContainsFunc(m.Set, func(set string) bool {
		key, _, _ := strings.Cut(set, "=")
		return slices.ContainsFunc(other.Set, func(its string) bool { return strings.HasPrefix(its, key+"=") })
	})
}

func changesRounds(set string) bool {
	keys := []string{"protocol.response_bits", "protocol.exchange_bits", "protocol.select", "server.references", "server.search", "server.upkeep"}
	return slices.ContainsFunc(keys, func(key string) bool { return strings.HasPrefix(set, key) })
}

func compareWith(nearest, changed *Setting) *Mend {
	m := &Mend{Mends: []string{}, Breaks: []string{}, Result: changed}
	before, after := nearest.failed(), changed.failed()
	for _, c := range before {
		if i := slices.Index(expectsOf(after), c.Expect); i < 0 {
			m.Mends, m.gain = append(m.Mends, c.Expect), m.gain+c.excess
		} else {
			m.gain += c.excess - after[i].excess
		}
	}
	for _, c := range after {
		if !slices.Contains(expectsOf(before), c.Expect) {
			m.Breaks = append(m.Breaks, c.Expect)
		}
	}
	return m
}

func (m *Mend) compare(other *Mend) int {
	return cmp.Or(len(m.Mends)-len(other.Mends), len(other.Breaks)-len(m.Breaks), cmp.Compare(m.gain, other.gain))
}

// sentence names the change, and says what it does.
func (m *Mend) sentence(nearest *Setting) string {
	if m == nil {
		return ""
	}
	var set []string
	for _, override := range m.Set {
		set = append(set, "-set "+quoted(override))
	}
	with := " With " + strings.Join(set, " ")
	if m.Result.met() {
		return with + " it meets every target; plan again with that."
	}
	var effects []string
	for _, c := range nearest.failed() {
		i := slices.Index(expectsOf(m.Result.Checks), c.Expect)
		switch {
		case slices.Contains(m.Mends, c.Expect):
			effects = append(effects, "it passes "+c.Expect)
		case m.Result.Checks[i].excess < c.excess:
			effects = append(effects, "it comes nearer to "+c.Expect+", at "+m.Result.Checks[i].brief())
		}
	}
	text := with + " " + strings.Join(effects, ", and ")
	if len(m.Breaks) > 0 {
		text += ", but misses " + strings.Join(m.Breaks, " and ") + " with this budget and these rounds"
	}
	return text + "; plan again with that."
}
