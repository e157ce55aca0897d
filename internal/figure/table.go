package figure

import (
	"cmp"
	"slices"

	"treverse/internal/text"
)

// Key names a figure, as a line of `expect` does.
type Key string

// The keys.
const (
	FRR           Key = "frr"
	FRREstimate   Key = "frr_estimate"
	DeviceFRRP50  Key = "device_frr.p50"
	DeviceFRRP99  Key = "device_frr.p99"
	DeviceFRRP999 Key = "device_frr.p999"
	TheoryFRR     Key = "theory.frr"
	FAR           Key = "far"
	FAREstimate   Key = "far_estimate"
	TheoryFAR     Key = "theory.far"
	SecurityBits  Key = "security_bits"
	AnyToken      Key = "security_bits.any_token"
	Unserved      Key = "unserved"
	BER           Key = "ber"
	BERInUse      Key = "ber_in_use"
	LatencyMean   Key = "latency.mean"
	LatencyP50    Key = "latency.p50"
	LatencyP95    Key = "latency.p95"
	LatencyP99    Key = "latency.p99"
	LatencyMax    Key = "latency.max"
	TrialsMean    Key = "trials.mean"
	TrialsMax     Key = "trials.max"
	TrialsTotal   Key = "trials.total"
	MeanRounds    Key = "mean_rounds"
	TokenCycles   Key = "mean_token_cycles"
	Utilization   Key = "server.utilization"
	OfferedLoad   Key = "server.offered_load"
	MeanWait      Key = "server.mean_wait"
	TokenTime     Key = "costs.token"
	WorkerTime    Key = "costs.worker"
	RadioBytes    Key = "costs.radio_bytes"
	StoredBytes   Key = "costs.enrolment_bytes"
	Readouts      Key = "costs.enrolment_readouts"
	MaskBytes     Key = "costs.mask_bytes"
	TokenEnergy   Key = "costs.token_joules"
	TotalPrice    Key = "costs.total"
	Collided      Key = "radio.collided"
	Airtime       Key = "radio.airtime"
	MissedWindows Key = "radio.missed_windows"
	GatewayDuty   Key = "radio.gateway_duty"
	Recovery      Key = "radio.recovery"
	AttackRate    Key = "rate"
	ModelAccuracy Key = "model_accuracy"
)

// Table has a row for each figure, in the order of the summary's columns. What `expect` takes,
// each verdict, the cards, the columns and runs.csv all follow from it.
var Table = []Row{
	{Key: FRR, Name: "FRR", Unit: AsShare, Topic: OnRejections,
		Field: "frr", Rule: ByCountOrEstimate, Shown: Everywhere, CSV: "frr"},
	{Key: FAR, Name: "FAR", Unit: AsShare, Topic: OnImpostors,
		Field: "far", Rule: ByImpostors, Shown: Everywhere, Optional: true, CSV: "far"},
	{Key: FAREstimate, Name: "estimated FAR", Unit: AsShare, Topic: OnImpostors,
		Field: "far_estimate", Range: "far_estimate_range", Rule: ByFormula, Shown: Everywhere, Optional: true, CSV: "far_estimate"},
	{Key: SecurityBits, Name: "security in bits", Unit: AsBits, Topic: OnSecurity,
		Field: "security_bits.bits", Rule: ByWeakestPoint, Shown: Everywhere, Optional: true, CSV: "security_bits"},
	{Key: AnyToken, Name: "security of the whole fleet", Unit: AsBits, Topic: OnSecurity,
		Field: "security_bits.any_token", Rule: ByWeakestOfAll, CSV: "security_any_token"},

	{Key: LatencyMean, Name: "mean latency", Unit: AsTime, Topic: OnLatency,
		Field: "latency_s.mean", Range: "latency_s.intervals.mean", Rule: ByLatency, CSV: "latency_mean_s"},
	{Key: LatencyP50, Name: "median latency", Unit: AsTime, Topic: OnLatency, Beyond: 0.5,
		Field: "latency_s.p50", Range: "latency_s.intervals.p50", Rule: ByLatency, CSV: "latency_p50_s"},
	{Key: LatencyP95, Name: "p95 latency", Unit: AsTime, Topic: OnLatency, Beyond: 0.05,
		Field: "latency_s.p95", Range: "latency_s.intervals.p95", Rule: ByLatency, CSV: "latency_p95_s"},
	{Key: LatencyP99, Name: "p99 latency", Unit: AsTime, Topic: OnLatency, Beyond: 0.01,
		Field: "latency_s.p99", Range: "latency_s.intervals.p99", Rule: ByLatency, Shown: Everywhere, CSV: "latency_p99_s"},
	{Key: LatencyMax, Name: "the longest latency", Unit: AsTime, Topic: OnLatency,
		Field: "latency_s.max", Rule: ByLatency, CSV: "latency_max_s"},
	{Key: Unserved, Name: "the unserved share", Label: "unserved", Unit: AsShare, Topic: OnUnserved,
		Field: "unserved", Rule: ByCount, Shown: Everywhere, CSV: "unserved"},

	{Key: Utilization, Name: "the share of workers busy", Label: "workers busy", Unit: AsShare, Topic: OnLoad, Scope: OfRun,
		Field: "server.utilization", Rule: ByLoad, Shown: Everywhere, CSV: "utilization"},
	{Key: MeanWait, Name: "the mean wait", Unit: AsTime, Topic: OnLoad, Scope: OfRun,
		Field: "server.mean_wait_s", Rule: ByLoad, CSV: "mean_wait_s"},
	{Key: OfferedLoad, Name: "the offered load", Unit: AsShare, Topic: OnLoad, Scope: OfRun,
		Field: "server.offered_load", CSV: "offered_load"},

	{Key: TotalPrice, Name: "total price", Topic: OnCosts, Scope: OfRun,
		Field: "costs.total", Shown: Everywhere, Optional: true, CSV: "total_cost"},
	{Key: TokenTime, Name: "token's time", Unit: AsTime, Topic: OnCosts, Scope: OfRun,
		Field: "costs.token_s", Shown: InComparisons, CSV: "token_s"},
	{Key: WorkerTime, Name: "server's time", Unit: AsTime, Topic: OnCosts, Scope: OfRun,
		Field: "costs.worker_s", Shown: InComparisons, CSV: "worker_s"},
	{Key: RadioBytes, Name: "radio bytes", Topic: OnCosts, Scope: OfRun,
		Field: "costs.radio_bytes", Shown: InComparisons, CSV: "radio_bytes"},
	{Key: StoredBytes, Name: "stored bytes", Topic: OnCosts, Scope: OfRun,
		Field: "costs.enrolment_bytes", Shown: InComparisons, CSV: "enrolment_bytes"},
	{Key: Readouts, Name: "readouts at the factory", Topic: OnCosts, Scope: OfRun,
		Field: "costs.enrolment_readouts", CSV: "enrolment_readouts"},
	{Key: MaskBytes, Name: "bytes of a token's mask", Topic: OnCosts, Scope: OfRun,
		Field: "costs.mask_bytes", CSV: "mask_bytes"},
	{Key: TokenEnergy, Name: "energy", Topic: OnCosts, Scope: OfRun,
		Field: "costs.token_joules", Shown: InComparisons, Optional: true, CSV: "token_joules"},

	{Key: FRREstimate, Name: "estimated FRR", Unit: AsShare, Topic: OnRejections,
		Field: "frr_estimate", Rule: ByEstimate, CSV: "frr_estimate"},
	{Key: DeviceFRRP50, Name: "FRR of the usual token", Unit: AsShare, Topic: OnRejections, Beyond: 0.5,
		Field: "device_frr.p50", Rule: ByEstimate, CSV: "device_frr_p50"},
	{Key: DeviceFRRP99, Name: "FRR of the worst token in 100", Unit: AsShare, Topic: OnRejections, Beyond: 0.01,
		Field: "device_frr.p99", Rule: ByEstimate, CSV: "device_frr_p99"},
	{Key: DeviceFRRP999, Name: "FRR of the worst token in 1,000", Unit: AsShare, Topic: OnRejections, Beyond: 0.001,
		Field: "device_frr.p999", Rule: ByEstimate, Shown: InTuning, Optional: true, CSV: "device_frr_p999"},
	{Key: TheoryFRR, Name: "FRR by the paper's formula", Unit: AsShare, Topic: OnRejections,
		Field: "theory.frr", Shown: InTuning, Optional: true, CSV: "theory_frr"},
	{Key: TheoryFAR, Name: "FAR by the paper's formula", Unit: AsShare, Topic: OnImpostors,
		Field: "theory.far", CSV: "theory_far"},
	{Key: BER, Name: "BER", Unit: AsShare, Topic: OnBitErrors,
		Field: "ber", Range: "bit_errors", Rule: ByCount, Shown: InTuning, CSV: "ber"},
	{Key: BERInUse, Name: "BER of the cells in use", Unit: AsShare, Topic: OnBitErrors,
		Field: "ber_in_use", Rule: ByCount, CSV: "ber_in_use"},

	{Key: TrialsMean, Name: "the mean of trials", Label: "mean trials", Topic: OnWork,
		Field: "trials.mean", Rule: ByValueIfServed, Shown: InTuning, CSV: "trials_mean"},
	{Key: TrialsMax, Name: "the most trials", Topic: OnWork,
		Field: "trials.max", Rule: ByValueIfServed, CSV: "trials_max"},
	{Key: TrialsTotal, Name: "the total of trials", Topic: OnWork, Scope: OfRun,
		Field: "trials.total", Rule: ByValue, CSV: "trials_total"},
	{Key: MeanRounds, Name: "mean rounds", Topic: OnWork,
		Field: "mean_rounds", CSV: "mean_rounds"},
	{Key: TokenCycles, Name: "the token's cycles", Topic: OnWork,
		Field: "mean_token_cycles", CSV: "mean_token_cycles"},

	{Key: Collided, Name: "the share collided", Label: "collided", Unit: AsShare, Topic: OnAir,
		Field: "radio.collided", Rule: ByCount, Shown: Everywhere, Optional: true, CSV: "radio_collided"},
	{Key: Airtime, Name: "the time on the air", Label: "time on the air", Unit: AsTime, Topic: OnAir,
		Field: "radio.airtime_s", Shown: Everywhere, Optional: true, CSV: "radio_airtime_s"},
	{Key: GatewayDuty, Name: "the gateways' duty", Label: "gateway duty", Unit: AsShare, Topic: OnAir,
		Field: "radio.gateway_duty", Shown: Everywhere, Optional: true, CSV: "radio_gateway_duty"},
	{Key: MissedWindows, Name: "the windows missed", Topic: OnAir,
		Field: "radio.missed_windows", CSV: "radio_missed_windows"},
	{Key: Recovery, Name: "the time until 99% are back in", Unit: AsTime, Topic: OnAir,
		Field: "radio.recovery.p99_s", Rule: ByRecovery, CSV: "radio_recovery_p99_s"},

	{Key: AttackRate, Name: "the accepted share", Unit: AsShare, Topic: OnAttack, Scope: OfAttack, Rule: ByAttempts},
	{Key: ModelAccuracy, Name: "the model's accuracy", Unit: AsShare, Topic: OnAttack, Scope: OfAttack, Rule: ByModels},
}

// Row is all that is known of one figure.
type Row struct {
	Key Key
	// Name is what a sentence calls it. Label heads its column and its card, where Name would not do.
	Name, Label string
	Unit        Unit
	Topic       Topic
	Scope       Scope
	// Beyond is, for a quantile, the share of the authentications or of the tokens that lie above it.
	Beyond float64

	// Field says how to get it: it is its dotted key in a run of report.json. That may hold a number, a
	// counted rate or an estimate. Range is the key of its interval, if that stands apart from it.
	// The figures of an attack have neither, as their rules read the attack.
	Field, Range string
	Rule         Rule

	Shown Shown
	// Optional is true if the summary leaves it out where no run has it.
	Optional bool
	// CSV, unless empty, is its column in runs.csv. A count or an estimate has further columns for its interval.
	CSV string
}

// RowOf returns a figure's row. For a key that the table lacks, that is empty.
func RowOf(key Key) Row {
	i := slices.IndexFunc(Table, func(row Row) bool { return row.Key == key })
	if i < 0 {
		return Row{}
	}
	return Table[i]
}

// Heading returns that of the figure's column and card.
func (r Row) Heading() string { return cmp.Or(r.Label, r.Name) }

// OnlyEstimated reports whether nothing but the estimate of rare rejections gives the figure.
func (r Row) OnlyEstimated() bool { return r.Rule == ByEstimate }

// PerToken reports whether the figure is a quantile of the tokens' own FRRs.
func (r Row) PerToken() bool { return r.Topic == OnRejections && r.Beyond > 0 }

// ChangesWithTime reports whether the figure may differ from one time of a fleet's life to another.
func (r Row) ChangesWithTime() bool {
	return slices.Contains([]Topic{OnRejections, OnUnserved, OnBitErrors, OnLatency, OnLoad, OnWork, OnAir}, r.Topic)
}

// Unit is what a figure is measured in.
type Unit uint8

// The units.
const (
	AsAmount Unit = iota
	AsShare
	AsTime // in seconds
	AsBits // the logarithm of an amount of work
)

// Dimension returns how a limit in the unit is read.
func (u Unit) Dimension() *text.Dimension {
	switch u {
	case AsShare:
		return text.Share
	case AsTime:
		return text.Time
	}
	return text.Number
}

// Format returns how a figure in the unit is written where it has no limit to be compared with.
func (u Unit) Format() Format {
	switch u {
	case AsShare:
		return Share
	case AsTime:
		return Seconds
	}
	return Amount
}

// Topic is what a figure is about. Figures of one topic have the same causes, and the same remedies.
type Topic uint8

// The topics.
const (
	OnRejections Topic = iota + 1 // FRR, counted or estimated
	OnImpostors                   // FAR, counted or estimated
	OnSecurity
	OnUnserved
	OnBitErrors
	OnLatency
	OnLoad // of the server
	OnWork // trials, rounds and cycles
	OnCosts
	OnAttack
	OnAir // of a shared radio
)

// Scope says whose figure it is.
type Scope uint8

// The scopes.
const (
	OfFleets Scope = iota // the run has it, and so has each fleet
	OfRun
	OfAttack
)

// Rule is how a figure is judged against a limit. Package result carries each one out.
type Rule uint8

// The rules.
const (
	NoRule            Rule = iota // it cannot stand in `expect`
	ByValue                       // it has no interval
	ByValueIfServed               // likewise, and it is missing unless some token got a verdict
	ByLoad                        // by its value, but an overloaded server meets no upper limit
	ByCount                       // by the interval of a counted rate
	ByEstimate                    // by the interval that the estimate of rare rejections gives
	ByCountOrEstimate             // by its count or, where that cannot decide, by frr_estimate
	ByImpostors                   // by its count, if impostors tried every fleet
	ByFormula                     // by the range of FAR's formula, unless the count belies that
	ByWeakestPoint                // by the range of the easiest way to a forgery
	ByWeakestOfAll                // likewise, if any token will do
	ByLatency                     // allowing for those that waited in vain, and for a small sample
	ByRecovery                    // for each burst, allowing for a small sample and for the end of the run
	ByAttempts                    // by an attack's count, if the attack could have worked
	ByModels                      // by the interval across an attack's models, likewise
)

// Shown says where the summary gives a figure for which there is no target.
type Shown uint8

// The places.
const (
	Nowhere       Shown = iota
	Everywhere          // as a card of a single run, and as a column of any sweep
	InComparisons       // as a column, where runs differ in protocol or have a price or an energy
	InTuning            // as a column of any other sweep that has no targets and is no audit
)
