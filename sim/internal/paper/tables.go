package paper

import (
	"fmt"
	"slices"

	"treverse/protocol/theory"
)

// Chips of a k-sum PUF differ much, so its tables need thousands. The first
// learns each model as the paper does; the rest use the faster stand-in.
var (
	ro          = []string{"fleets.0.puf.kind=ro"}
	kSum        = []string{"fleets.0.puf.kind=ksum", "fleets.0.puf.enrollment=stand-in"}
	learnedKSum = []string{"fleets.0.puf.kind=ksum", "fleets.0.count=400", "duration=50h"}
)

var references = []string{"[{voltage: 1.08 V}]", "[{voltage: 1.32 V}]", "[{voltage: 1.08 V}, {voltage: 1.32 V}]"}

func tables() []table {
	return []table{
		berTable(),
		frrTable("RO PUF: FRR, k = 64", roFRR, ro, nil),
		formulaTable(),
		{
			title: "k-sum PUF: worst BER", columns: []string{"BER"}, rows: names(five[:1]), published: grid{{worstKSumBER}},
			ours:       func(l *lab, _, _ int) func() float64 { return l.at(learnedKSum, five[0].set()).ber },
			calibrated: everyCell,
		},
		frrTable("k-sum PUF: FRR, k = 64, models learned from 10,000 CRPs", kSumFRR, learnedKSum, func(column, row int) bool { return row == 0 && column > 0 }),
		tenRoundsTable("RO PUF: FRR, k = 64, d = 10", roTenRounds, ro),
		tenRoundsTable("k-sum PUF: FRR, k = 64, d = 10", kSumTenRounds, kSum),
		{
			title: "RO PUF: BER against other references", columns: []string{"enrolled at 1.08 V", "at 1.32 V"}, rows: names(five), published: twoReferenceBER,
			ours: func(l *lab, column, row int) func() float64 {
				return l.at(ro, five[row].set(), "server.references="+references[column]).ber
			},
		},
		referencesTable("RO PUF", roTwoReferences, ro, 0),
		referencesTable("RO PUF", roTwoReferences, ro, 1),
		referencesTable("RO PUF", roTwoReferences, ro, 2),
		referencesTable("k-sum PUF", kSumTwoReferences, kSum, 0),
		referencesTable("k-sum PUF", kSumTwoReferences, kSum, 1),
		referencesTable("k-sum PUF", kSumTwoReferences, kSum, 2),
		hostTable("HOST2018 RO PUF: FRR at 5 C, k = 110", hostROCold, ro, 5, []float64{2.15}, hostROBias),
		hostTable("HOST2018 RO PUF: FRR at 55 C, k = 110", hostRO, ro, 55, hostROBER, hostROBias),
		hostTable("HOST2018 k-sum PUF: FRR at 55 C, k = 110", hostKSum, kSum, 55, hostKSumBER, nil),
	}
}

func everyCell(_, _ int) bool { return true }

func (l *lab) at(puf []string, set ...string) *experiment { return l.order(slices.Concat(puf, set)...) }

func (e *experiment) ber() float64 { return 100 * float64(e.BER) }

func names(corners []corner) (list []string) {
	for _, c := range corners {
		list = append(list, c.String())
	}
	return list
}

func bitsFrom(first, step, n int) (list []string) {
	for i := range n {
		list = append(list, fmt.Sprintf("m = %d", first+step*i))
	}
	return list
}

func berTable() table {
	t := table{title: "RO PUF: BER, enrolled at 1.2 V, 25 C", columns: []string{"BER"}, published: grid{nil}, calibrated: everyCell}
	for _, c := range corners {
		t.rows, t.published[0] = append(t.rows, c.String()), append(t.published[0], c.ber)
	}
	t.ours = func(l *lab, _, row int) func() float64 { return l.at(ro, corners[row].set()).ber }
	return t
}

func frrTable(title string, published grid, puf []string, calibrated func(column, row int) bool) table {
	return table{title, names(five), bitsFrom(12, 2, 8), published, func(l *lab, column, row int) func() float64 {
		e := l.at(puf, five[column].set())
		return func() float64 { return e.frr(12 + 2*row) }
	}, calibrated}
}

func formulaTable() table {
	return table{"RO PUF: the paper's formula for FRR with its own λ, sampled there and by quadrature here (not counted)", names(five), bitsFrom(12, 2, 8), roFormula,
		func(_ *lab, column, row int) func() float64 {
			e := theory.Errors{Lambda2: lambda2}
			for _, c := range corners {
				if c.corner == five[column] {
					e.Lambda1 = c.lambda1
				}
			}
			return func() float64 { return 100 * e.FRR(64, 12+2*row) }
		}, nil}
}

func tenRoundsTable(title string, published grid, puf []string) table {
	return table{title, names(five), bitsFrom(12, 2, 3), published, func(l *lab, column, row int) func() float64 {
		e := l.at(puf, five[column].set(), "protocol.rounds=10", "duration=1h", fmt.Sprintf("server.search.unreliable_bits=%d", 12+2*row))
		return func() float64 { return 100 * float64(e.FRR.Rate) }
	}, nil}
}

// referencesTable is for one of the three enrolments.
func referencesTable(name string, published grid, puf []string, enrolment int) table {
	title := name + []string{": FRR enrolled at 1.08 V", ": FRR enrolled at 1.32 V", ": FRR_M, enrolled at both"}[enrolment] + ", k = 64"
	return table{title, names(three), bitsFrom(8, 2, 5), grid{published[enrolment], published[3+enrolment], published[6+enrolment]},
		func(l *lab, column, row int) func() float64 {
			e := l.at(puf, three[column].set(), "server.references="+references[enrolment])
			return func() float64 { return e.frr(8 + 2*row) }
		}, nil}
}

// hostTable gives each board the BER, and the bias if known, that the paper states.
func hostTable(title string, published grid, puf []string, degrees float64, bers, biases []float64) table {
	t := table{title: title + "; each board calibrated to its BER (*)", rows: bitsFrom(11, 1, 10), published: published}
	for i, ber := range bers {
		t.columns = append(t.columns, fmt.Sprintf("board %d, %.2f%%*", hostBoards[i], ber))
	}
	t.ours = func(l *lab, column, row int) func() float64 {
		set := []string{"fleets.0.puf.preset=artix7", "protocol.response_bits=110", "duration=5h", corner{1, degrees}.set(),
			fmt.Sprintf("fleets.0.puf.corners=[{temperature: %g C, ber: %g%%}]", degrees, bers[column])}
		if biases != nil {
			set = append(set, fmt.Sprintf("fleets.0.puf.bias=%g%%", biases[column]))
		}
		e := l.at(puf, set...)
		return func() float64 { return e.frr(11 + row) }
	}
	return t
}
