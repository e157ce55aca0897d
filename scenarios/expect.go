package scenarios

import (
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"treverse/internal/text"
	"treverse/scenarios/internal/settings"
)

// Expectation is one line of `expect`.
type Expectation struct {
	Text     string  `json:"text"`
	Figure   string  `json:"figure"`           // a key of figures or attackFigures
	Fleet    string  `json:"fleet,omitempty"`  // to which the figure is confined
	Attack   string  `json:"attack,omitempty"` // the name of the adversary whose figure it is
	Operator string  `json:"operator"`         // <, <=, > or >=
	Limit    float64 `json:"limit"`            // a share, a count or seconds
}

// Holds reports whether a value meets the expectation.
func (e Expectation) Holds(value float64) bool {
	return value == e.Limit && len(e.Operator) == 2 || e.Ceiling() && value < e.Limit || !e.Ceiling() && value > e.Limit
}

// Ceiling reports whether the limit is an upper one.
func (e Expectation) Ceiling() bool { return e.Operator[0] == '<' }

var (
	fleetFigures = map[string]*text.Dimension{
		"frr": text.Share, "far": text.Share, "far_estimate": text.Share, "unserved": text.Share, "ber": text.Share,
		"frr_estimate": text.Share, "device_frr.p50": text.Share, "device_frr.p99": text.Share, "device_frr.p999": text.Share,
		"latency.mean": text.Time, "latency.p50": text.Time, "latency.p95": text.Time, "latency.p99": text.Time, "latency.max": text.Time,
		"trials.mean": text.Number, "trials.max": text.Number, "security_bits": text.Number,
	}
	serverFigures = map[string]*text.Dimension{"server.utilization": text.Share, "server.mean_wait": text.Time, "trials.total": text.Number}
	attackFigures = map[string]*text.Dimension{"rate": text.Share, "model_accuracy": text.Share}

	comparison = regexp.MustCompile(`^\s*(.+?)\s*(<=|>=|<|>)\s*([^<>=]+?)\s*$`)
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
				d.WarnAt(item.Origin, key, "%s can never be judged, because %s", e.Text, why)
			}
		}
		all = append(all, e)
	}
	return all
}

func parseExpectation(line string, s *Scenario) (Expectation, error) {
	m := comparison.FindStringSubmatch(strings.NewReplacer("≤", "<=", "≥", ">=").Replace(line))
	if m == nil {
		return Expectation{}, fmt.Errorf("%s is not a figure, one of < <= > >=, and a limit; write it like frr < 1e-3", text.Quote(line))
	}
	e := Expectation{Text: strings.Join(m[1:], " "), Operator: m[2]}
	figures := maps.Clone(fleetFigures)
	section, rest, _ := strings.Cut(m[1], ".")
	var names []string
	var err error
	switch text.Fold(section) {
	case "fleet", "fleets":
		for _, f := range s.Fleets {
			names = append(names, f.Name)
		}
		e.Fleet, rest, err = cutName(rest, names, "fleet")
	case "attack", "attacks":
		for _, a := range s.Adversaries {
			names = append(names, a.Name)
		}
		if e.Attack, rest, err = cutName(rest, names, "adversary"); rest == "" {
			rest = "rate"
		}
		figures = attackFigures
	default:
		rest = m[1]
		maps.Copy(figures, serverFigures)
	}
	if err != nil {
		return e, err
	}
	// The report's own spellings work too.
	rest = strings.NewReplacer("latency_s.", "latency.", "wait_s", "wait", ".rate", "", "security_bits.bits", "security_bits").Replace(text.Fold(rest))
	if figures[rest] == nil {
		return Expectation{}, fmt.Errorf("%s is no figure; %s", text.Quote(rest), text.Suggest(rest, slices.Sorted(maps.Keys(figures))))
	}
	if e.Limit, err = figures[rest].Parse(m[3]); err != nil {
		return Expectation{}, err
	}
	if e.Figure = rest; e.Limit < 0 || figures[rest] == text.Share && e.Limit > 1 {
		return Expectation{}, fmt.Errorf("%s cannot be %s; write it like %s", rest, m[3], figures[rest].Example)
	}
	return e, nil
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
