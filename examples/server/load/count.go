//lint:file-ignore SA1019 The figures must be defined as the simulator's are, so this file uses its recorder.

package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/verifier"
	"treverse/reports"
	"treverse/scenarios"
	simulated "treverse/server"
)

// count turns the calls that were played into a run of a report.
func count(ctx context.Context, s *scenarios.Scenario, calls []*call) (*reports.Run, error) {
	recorder := reports.NewRecorder(s, 0, nil)
	var late engine.Time
	for _, c := range calls {
		// Latency runs from when a call was due, so that a generator that falls behind hides no waiting.
		session := reports.Session{Identity: c.id, Begin: c.due, End: c.ended, Accepted: c.accepted, Cause: c.cause,
			Rounds: len(c.searches), Conditions: c.conditions, Bytes: c.bytes}
		for _, search := range c.searches {
			round := simulated.Round{Trials: search.Trials, Wait: engine.Time(search.Wait), Service: engine.Time(search.Work)}
			recorder.Search(&session, reports.Genuine, search.ended, &round)
			session.Trials += float64(round.Trials)
			session.Wait += round.Wait
			session.Service += round.Service
		}
		if c.cause != "" && !c.accepted {
			var err error
			if session.Doomed, err = c.wouldBeRejected(ctx, s); err != nil {
				return nil, err
			}
		}
		recorder.Authentication(&session)
		late += (c.began - c.due) / engine.Time(len(calls))
	}
	countOccupancy(recorder, s.Duration, calls)
	tally, err := recorder.Finish(nil, 0, 0)
	if err != nil {
		return nil, err
	}
	run := reports.Pool([]*reports.Tally{tally})
	run.Settings.Mode, run.ByBudget = "real", []reports.AtBudget{}
	run.Warnings = append(run.Warnings, fmt.Sprintf("measured on a real server, so its times are those of one machine at one time; "+
		"calls began %v late on average, which counts as latency", late))
	return run, nil
}

// countOccupancy works out from the searches' times how many ran and waited at each moment.
func countOccupancy(recorder *reports.Recorder, end engine.Time, calls []*call) {
	type change struct {
		at            engine.Time
		busy, waiting int
	}
	var changes []change
	for _, c := range calls {
		for _, search := range c.searches {
			began := search.ended - engine.Time(search.Work)
			changes = append(changes, change{began - engine.Time(search.Wait), 0, 1}, change{began, 1, -1}, change{search.ended, -1, 0})
		}
	}
	slices.SortStableFunc(changes, func(a, b change) int { return cmp.Compare(a.at, b.at) })
	busy, waiting := 0, 0
	for _, c := range changes {
		busy, waiting = busy+c.busy, waiting+c.waiting
		recorder.Occupancy(c.at, busy, waiting)
	}
	recorder.Occupancy(end, 0, 0)
}

// wouldBeRejected plays the rounds that were left to a call with no verdict, without the server. Those
// calls are no fair sample, so the interval of FRR allows for them.
func (c *call) wouldBeRejected(ctx context.Context, s *scenarios.Scenario) (bool, error) {
	token, chip, first, err := c.wake()
	if err != nil {
		return false, err
	}
	settings, record, traits := settingsOf(s), c.fleet.records[c.id.Token], s.Protocol.Traits()
	options, err := settings.Options()
	if err != nil {
		return false, err
	}
	v, err := verifier.New(s.Protocol, options, verifier.MakeOf(c.fleet.records[0]))
	if err != nil {
		return false, err
	}
	desk, who := v.NewDesk(chip.locate), verifier.Claimant{PUF: record, Challenge: record.Challenge(), Last: c.counter}
	if traits.Masked {
		who.Mask = record.Mask()
	}
	if traits.OneWay {
		result, err := desk.Judge(ctx, who, &protocol.Message{Step: protocol.Ask}, &first)
		return !result.Accepted, err
	}
	random := c.key.Named("unplayed").Stream()
	for round := range traits.Exchanges {
		ask, _, errAsk := desk.Ask(who, &first, random)
		answer, errAnswer := token.Handle(ask)
		result, err := desk.Judge(ctx, who, &ask, &answer)
		// The rounds that the server searched have missed. They are read again only to move the chip's noise on.
		if err = cmp.Or(errAsk, errAnswer, err); err != nil || result.Accepted && round >= len(c.searches) {
			return false, err
		}
	}
	return true, nil
}
