package scenarios

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"treverse/internal/figure"
	"treverse/internal/text"
	"treverse/internal/warning"
	"treverse/scenarios/internal/settings"
)

// Expectation is one line of `expect`: its Text, the key of its Figure, the Fleet or the Attack whose figure that
// is, an Operator and a Limit. Its method Holds reports whether a value meets it, and Ceiling whether the limit is an upper one.
type Expectation = figure.Expectation

var (
	comparison = regexp.MustCompile(`^\s*(.+?)\s*(<=|>=|<|>)\s*([^<>=]+?)\s*$`)
	plainSigns = strings.NewReplacer("≤", "<=", "≥", ">=")
	// reportSpellings turns a figure's key in report.json into its own.
	reportSpellings = strings.NewReplacer("latency_s.", "latency.", "wait_s", "wait", ".rate", "", "security_bits.bits", "security_bits")
)

func readExpectations(n *settings.Node, s *Scenario, d *settings.Decoder) (all []Expectation) {
	if n.Absent() {
		return nil
	}
	if n.Shape == settings.Scalar {
		n = &settings.Node{Shape: settings.List, Items: []*settings.Node{n}}
	}
	if n.Shape != settings.List {
		d.Complain(n.Origin, "expect", errors.New(`must be a list of lines like "- frr < 1e-3"`))
	}
	for i, item := range n.Items {
		key := "expect." + strconv.Itoa(i)
		e, err := parseExpectation(item.String(), s)
		if err != nil {
			if d.Readable("fleets") && d.Readable("adversaries") || e.Operator == "" {
				d.Complain(item.Origin, key, err)
			}
			continue
		}
		if d.Sound() && len(s.Attacks) == len(s.Adversaries) {
			if why := s.neverJudged(e); why != "" {
				message := e.Text + " can never be judged, because " + why
				d.WarnAt(item.Origin, warning.Warning{Kind: warning.NeverJudged, Key: key, Subject: e.Text, Message: message})
			}
		}
		all = append(all, e)
	}
	return all
}

func parseExpectation(line string, s *Scenario) (Expectation, error) {
	m := comparison.FindStringSubmatch(plainSigns.Replace(line))
	if m == nil {
		return Expectation{}, fmt.Errorf("%s is not a figure, one of < <= > >=, and a limit; write it like frr < 1e-3", text.Quote(line))
	}
	e := Expectation{Text: strings.Join(m[1:], " "), Operator: m[2]}
	key, limit := m[1], m[3]
	section, rest, _ := strings.Cut(key, ".")
	var names, known []string
	var err error
	switch text.Fold(section) {
	case "fleet", "fleets":
		for _, f := range s.Fleets {
			names = append(names, f.Name)
		}
		e.Fleet, key, err = cutName(rest, names, "fleet")
		known = expectable(figure.OfFleets)
	case "attack", "attacks":
		for _, a := range s.Adversaries {
			names = append(names, a.Name)
		}
		e.Attack, key, err = cutName(rest, names, "adversary")
		key = cmp.Or(key, string(figure.AttackRate))
		known = expectable(figure.OfAttack)
	default:
		known = expectable(figure.OfFleets, figure.OfRun)
	}
	if err != nil {
		return e, err
	}
	e.Figure = reportSpellings.Replace(text.Fold(key))
	if !slices.Contains(known, e.Figure) {
		return Expectation{}, fmt.Errorf("%s is no figure; %s", text.Quote(e.Figure), text.Suggest(e.Figure, known))
	}
	unit := figure.Of(e).Unit
	e.Limit, err = unit.Dimension().Parse(limit)
	if err != nil {
		return Expectation{}, err
	}
	if e.Limit < 0 || unit == figure.AsShare && e.Limit > 1 {
		return Expectation{}, fmt.Errorf("%s cannot be %s; write it like %s", e.Figure, limit, unit.Dimension().Example)
	}
	return e, nil
}

// expectable returns the sorted keys of the figures of some scopes that can be judged.
func expectable(scopes ...figure.Scope) (keys []string) {
	for _, row := range figure.Table {
		if row.Rule != figure.NoRule && slices.Contains(scopes, row.Scope) {
			keys = append(keys, string(row.Key))
		}
	}
	slices.Sort(keys)
	return keys
}

// cutName splits off the longest of the names that s starts with.
func cutName(s string, names []string, what string) (name, rest string, _ error) {
	for end := len(s); end > 0; end = strings.LastIndex(s[:end], ".") {
		if name, ok := text.Match(s[:end], names); ok {
			return name, strings.TrimPrefix(s[end:], "."), nil
		}
	}
	if names == nil {
		return "", "", fmt.Errorf("the scenario has no %s; add one", what)
	}
	s, _, _ = strings.Cut(s, ".")
	return "", "", fmt.Errorf("no %s is named %s; %s", what, text.Quote(s), text.Suggest(s, names))
}
