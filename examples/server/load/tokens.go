//lint:file-ignore SA1019 The tokens must be the simulator's own, so this file uses its wiring.

package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"treverse/devices"
	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/enroll"
	"treverse/protocol/search"
	"treverse/scenarios"
)

// fleet has the chips, the times of calls and the noise that the simulator's first replication has.
type fleet struct {
	*devices.Lot
	index    int
	key      engine.Key
	protocol *protocol.Config
	records  []*enroll.Record
}

func (f *fleet) identity(token int) protocol.Identity {
	return protocol.Identity{Fleet: f.index, Token: token}
}

// manufacture makes the chips, and enrols them from their power-ups as a factory would.
func manufacture(ctx context.Context, s *scenarios.Scenario) (fleets []*fleet, err error) {
	for i, built := range s.Built {
		key := engine.Root(s.Seed, 0).Named("fleet").Named(built.Config.Name)
		f := &fleet{Lot: built.Manufacture(&s.Protocol, key), index: i, key: key, protocol: &s.Protocol}
		f.records = make([]*enroll.Record, f.Count)
		for token := range f.records {
			f.records[token], err = enroll.FromPowerUps(f.powerUps(token)...)
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return nil, fmt.Errorf("enrolling token %d of %s: %w", token, built.Config.Name, err)
			}
		}
		if s.Protocol.Traits().Masked {
			sample := slices.Clone(f.records[:min(32, f.Count)])
			for token, record := range f.records {
				if f.records[token], err = record.Select(s.Protocol, sample...); err != nil {
					return nil, err
				}
			}
		}
		fleets = append(fleets, f)
	}
	return fleets, nil
}

func (f *fleet) powerUps(token int) (corners []enroll.PowerUps) {
	key := f.key.Named("factory").At(token)
	chip, noise := f.Wake(token, 0, key).Chip, key.Stream()
	cells, margins := make([]protocol.Challenge, f.Traits.Layout.Cells), make([]float64, f.Traits.Layout.Cells)
	for i := range cells {
		cells[i][0] = uint64(i)
	}
	for _, at := range f.References {
		corner := enroll.PowerUps{At: at}
		for range f.Readouts / len(f.References) {
			chip.Sense(cells, devices.State{Conditions: at}, noise, margins)
			dump := make([]byte, len(cells)/8)
			for cell, margin := range margins {
				if margin > 0 {
					dump[cell/8] |= 1 << (cell % 8)
				}
			}
			corner.Dumps = append(corner.Dumps, dump)
		}
		corners = append(corners, corner)
	}
	return corners
}

// schedule returns every call of the run, the earliest first.
func schedule(ctx context.Context, fleets []*fleet) (calls []*call, err error) {
	var clock engine.Engine
	for _, f := range fleets {
		keys, begun, sent := f.key.Named("authentications"), 0, make([]uint32, f.Count)
		f.Schedule(&clock, func(token int) {
			calls = append(calls, &call{fleet: f, id: f.identity(token), due: clock.Now(), key: keys.At(begun), counter: sent[token]})
			begun++
			sent[token]++
		})
	}
	err = clock.Run(ctx)
	return calls, err
}

// chip is a simulated one as protocol.Hardware. It remembers the responses that it has hashed.
type chip struct {
	*devices.Token
	protocol *protocol.Config
	hashed   []protocol.Bits
}

func (c *chip) Hash(response, nonce protocol.Bits, from protocol.Direction) protocol.Digest {
	c.hashed = append(c.hashed, response)
	return c.protocol.Hash(response, nonce, from)
}

// locate returns what a search for one of the chip's digests would, without hashing every candidate.
func (c *chip) locate(order *search.Order, target search.Target) search.Match {
	if i := slices.IndexFunc(c.hashed, target.Matches); i >= 0 {
		return order.Locate(c.hashed[i])
	}
	return search.Match{}
}

// wake returns the calling token as it is when the call is due, and its first message.
func (c *call) wake() (*protocol.Token, *chip, protocol.Message, error) {
	f := c.fleet
	hardware := &chip{Token: f.Wake(c.id.Token, c.due, c.key), protocol: f.protocol}
	token := protocol.NewExpander(f.protocol, f.Traits.Layout).Token(hardware)
	if mask := f.records[c.id.Token].Mask(); mask != "" {
		if err := token.Pin(mask); err != nil {
			return nil, nil, protocol.Message{}, err
		}
	}
	if !f.protocol.Traits().OneWay {
		hello, err := token.Hello(c.id)
		return token, hardware, hello, err
	}
	// The schedule has counted for the token, so there is nothing to store.
	message, err := token.Send(c.id, c.counter, func(uint32) error { return nil }, make([]byte, f.protocol.PayloadBytes))
	return token, hardware, message, err
}
