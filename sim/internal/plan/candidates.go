package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"treverse/devices"
	"treverse/engine"
	"treverse/internal/assess"
	"treverse/internal/figure"
	"treverse/protocol"
	"treverse/scenarios"
	"treverse/server"
)

// candidates returns the changes that bear on what the nearest try misses, the likeliest first.
func candidates(s *scenarios.Scenario, nearest *Setting) (all [][]string) {
	add := func(set ...string) {
		if !slices.ContainsFunc(all, func(other []string) bool { return slices.Equal(other, set) }) {
			all = append(all, set)
		}
	}
	if set := moreConnections(nearest); set != nil {
		add(set...)
	}
	for i, c := range nearest.Checks {
		var e scenarios.Expectation
		if i < len(s.Expect) {
			e = s.Expect[i]
		}
		switch {
		case c.Met:
		case c.Expect == lasts || c.Expect == admitted:
			for _, set := range widerLimits(s) {
				add(set)
			}
		case c.Expect == serves || figure.Is(e, figure.Unserved):
			for _, set := range slices.Concat(morePatience(s), widerLimits(s)) {
				add(set)
			}
		case figure.About(e, figure.OnLatency):
			for _, link := range channelsOf(s) {
				for _, timeout := range timeouts(s, link) {
					add(link.Key + ".timeout=" + timeout)
				}
			}
			if p := &s.Protocol; p.Uses("batch") && nearest.Rounds > 1 {
				add(fmt.Sprint("protocol.batch=", !p.Batch))
			}
			fallthrough // fewer misses mean fewer rounds, and shorter searches
		case figure.About(e, figure.OnRejections):
			if set := steadyCells(s); set != nil {
				add(set...)
			}
			if set := moreReferences(s); set != nil {
				add(set...)
			}
			if s.Protocol.Traits().ByDigest && s.Server.Search.Method().Exhaustive {
				add("server.search.strategy=ordered")
			}
			if slices.ContainsFunc(s.Built, (*devices.Fleet).Ages) && s.Server.Upkeep.Kind == server.NoUpkeep {
				add("server.upkeep=learn")
			}
			if k := s.Protocol.ResponseBits; s.Protocol.Traits().ByDigest && figure.About(e, figure.OnRejections) {
				add(fmt.Sprint("protocol.response_bits=", max(8, k*3/4)))
			}
		case figure.About(e, figure.OnSecurity, figure.OnImpostors):
			// A bit of the response gives about half a bit of security, or more.
			short := int(math.Ceil(c.excess / math.Ln2))
			for _, more := range []int{short + short/2 + 4, 3*short + 16} {
				add(fmt.Sprint("protocol.response_bits=", min(protocol.MaxBits, (s.Protocol.ResponseBits+more+7)/8*8)))
			}
		}
	}
	return all
}

// morePatience returns overrides with which tokens try for longer.
func morePatience(s *scenarios.Scenario) (all []string) {
	for _, c := range channelsOf(s) {
		if s.Protocol.Traits().OneWay {
			all = append(all, fmt.Sprint(c.Key, ".repeats=", min(15, c.Repeats+1)))
			continue
		}
		all = append(all, fmt.Sprint(c.Key, ".retries=", min(20, 2*c.Retries+2)))
		if c.Timeout != nil {
			all = append(all, c.Key+".timeout=null")
		}
	}
	return all
}

// timeouts returns some that leave a reply just time enough, if the link loses messages. Each is a round number.
func timeouts(s *scenarios.Scenario, c assess.Channel) (all []string) {
	if c.GiveUpRate() == 0 {
		return nil
	}
	answer := protocol.Message{Step: protocol.Answer}
	roundTrip := 2 * c.MeanDelay(s.Protocol.Size(&answer)).Seconds()
	for _, times := range []float64{1.5, 1.1, 2.5} {
		unit := math.Pow10(int(math.Floor(math.Log10(max(1e-3, times*roundTrip)))))
		all = append(all, strings.ReplaceAll(engine.Seconds(math.Ceil(max(1e-3, times*roundTrip)/unit)*unit).String(), " ", ""))
	}
	return all
}

// steadyCells returns the overrides that use only those, or nil if that is so already, or would not be safe.
func steadyCells(s *scenarios.Scenario) []string {
	p := s.Protocol
	if p.Select < 1 || slices.ContainsFunc(s.Built, func(f *devices.Fleet) bool { return f.Traits.Layout.Cells == 0 }) {
		return nil
	}
	if p.Select = assess.UsualSelect; !p.Traits().Masked {
		return nil
	}
	set := []string{fmt.Sprintf("protocol.select=%.0f%%", 100*p.Select)}
	// Kept cells are all about equally sure, so it gains little to try every value of the least sure.
	if s.Server.Search.Method().Exhaustive {
		set = append(set, "server.search.strategy=ordered")
	}
	return set
}

// moreReferences returns the overrides that enrol at the ends of the conditions that the tokens meet, or nil if they all meet the same.
func moreReferences(s *scenarios.Scenario) []string {
	var corners []string
	add := func(at protocol.Conditions) {
		if corner := fmt.Sprintf("{voltage: %.3g V, temperature: %.3g C}", at.Voltage, at.Temperature); !slices.Contains(corners, corner) {
			corners = append(corners, corner)
		}
	}
	for _, at := range s.Built[0].References {
		add(at)
	}
	enrolled := len(corners)
	for _, f := range s.Built {
		low, high := f.Span()
		for _, at := range []protocol.Conditions{low, high} {
			add(protocol.Conditions{Voltage: at.Voltage, Temperature: f.References[0].Temperature})
			add(protocol.Conditions{Voltage: f.References[0].Voltage, Temperature: at.Temperature})
		}
	}
	if len(corners) == enrolled {
		return nil
	}
	set := []string{"server.references=[" + strings.Join(corners, ", ") + "]"}
	if s.Protocol.Traits().ByDigest && !s.Server.Search.Method().Interpolates {
		set = append(set, "server.search.strategy=interpolated")
	}
	return set
}

// widerLimits returns, for each limit that the server has, an override that leaves room for the busiest fleet's own calls.
func widerLimits(s *scenarios.Scenario) (all []string) {
	pace := 0.0
	for _, f := range s.Built {
		pace = max(pace, assess.Eldest(f).Expected()/float64(f.Count)/s.Duration.Seconds())
	}
	inLife := pace * max(s.Duration, *cmp.Or(s.Prices.Life, &s.Duration)).Seconds()
	roundUp := func(n float64) int {
		unit := math.Pow10(max(0, int(math.Log10(max(1, n)))-1))
		return int(math.Ceil(n/unit) * unit)
	}
	if limit := s.Server.RateLimit; limit != nil {
		all = append(all, fmt.Sprint("server.rate_limit.attempts=", roundUp(max(2*float64(limit.Attempts), 2*pace*limit.Per.Seconds()+10))))
	}
	if lockout := s.Server.Lockout; lockout != nil {
		all = append(all, fmt.Sprint("server.lockout.after=", 2*lockout.After+1))
	}
	if limit := s.Server.RejectionLimit; limit != nil {
		all = append(all, fmt.Sprint("server.rejection_limit=", min(1_000_000_000, 10**limit)))
	}
	if s.Protocol.Traits().Lifetime > 0 && s.Protocol.Uses("lifetime") {
		all = append(all, fmt.Sprint("protocol.lifetime=", roundUp(1.2*inLife+6*math.Sqrt(inLife))))
	}
	return all
}
