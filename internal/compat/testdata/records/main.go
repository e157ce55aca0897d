// Command records enrols a chip of each kind and stores its record, or opens the records that were stored:
//
//	records write DIR
//	records open DIR
//
// Both print what each record says, as JSON, so one version's `open` must print what another's `write` did.
package main

import (
	"context"
	"encoding/json"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"

	"treverse/protocol"
	"treverse/protocol/enroll"
)

func main() {
	dir := os.Args[2]
	said := map[string]description{}
	if os.Args[1] == "write" {
		for name, record := range enrolEachKind() {
			write(filepath.Join(dir, name+".bin"), must(record.MarshalBinary()))
			write(filepath.Join(dir, name+".json"), must(json.Marshal(record)))
			said[name+".bin"] = describe(record)
			said[name+".json"] = describe(record)
		}
	} else {
		for _, file := range must(os.ReadDir(dir)) {
			said[file.Name()] = describe(open(filepath.Join(dir, file.Name())))
		}
	}
	check(json.NewEncoder(os.Stdout).Encode(said))
}

func write(path string, data []byte) { check(os.WriteFile(path, data, 0o666)) }

// open also stores the record and loads it again, as a server that moves its records would.
func open(path string) *enroll.Record {
	data := must(os.ReadFile(path))
	record := &enroll.Record{}
	if filepath.Ext(path) == ".json" {
		check(json.Unmarshal(data, record))
	} else {
		record = must(enroll.Load(data))
	}
	return must(enroll.Load(must(record.MarshalBinary())))
}

// description is all that a verifier can ask of a record.
type description struct {
	Layout     protocol.Layout
	References []protocol.Conditions
	Challenge  protocol.Challenge
	Noise      float64
	Confidence [][]float64 // by reference
}

// describe asks for every cell or pair, or for 256 paths through the stages.
func describe(r *enroll.Record) description {
	d := description{Layout: r.Layout(), References: r.References(), Challenge: r.Challenge(), Noise: r.Noise()}
	var subs []protocol.Challenge
	if d.Layout.Stages > 0 {
		subs = randomChallenges(rand.New(rand.NewPCG(2, 2)), d.Layout.Stages, 256)
	} else {
		for i := range d.Layout.Size() {
			subs = append(subs, protocol.Challenge{uint64(i)})
		}
	}
	for reference := range d.References {
		confidence := make([]float64, len(subs))
		r.Predict(reference, subs, confidence)
		d.Confidence = append(d.Confidence, confidence)
	}
	return d
}

var (
	cold = protocol.Conditions{Voltage: 1.1, Temperature: -15}
	hot  = protocol.Conditions{Voltage: 1.3, Temperature: 80}
)

// enrolEachKind has no interpose or feed-forward PUF, as package enroll refuses those.
func enrolEachKind() map[string]*enroll.Record {
	fromCRPs := func(layout protocol.Layout, n int) *enroll.Record {
		c := newChip(layout.Stages*layout.Chains, 0.02)
		return must(enroll.FromCRPs(context.Background(), layout, c.crps(layout, cold, n), c.crps(layout, hot, n)))
	}
	c := newChip(64, 0.3)
	return map[string]*enroll.Record{
		// Above 255 power-ups, a cell's count takes two bytes.
		"sram":      must(enroll.FromPowerUps(c.powerUps(cold, 20), c.powerUps(hot, 300))),
		"adjacent":  must(enroll.FromFrequencies(enroll.Adjacent, c.frequencies(cold, 5), c.frequencies(hot, 1))),
		"all-pairs": must(enroll.FromFrequencies(enroll.AllPairs, c.frequencies(cold, 5), c.frequencies(hot, 3))),
		"k-sum":     fromCRPs(protocol.Layout{Stages: 32, Chains: 1}, 1000),
		"arbiter":   fromCRPs(protocol.Layout{Stages: 128, Chains: 1, Arbiter: true}, 2000),
		"xor":       fromCRPs(protocol.Layout{Stages: 16, Chains: 2, Arbiter: true}, 2000),
	}
}

// chip has a standard normal value for each cell, oscillator or stage.
type chip struct {
	values []float64
	noise  float64
	random *rand.Rand
}

func newChip(n int, noise float64) *chip {
	c := &chip{noise: noise, random: rand.New(rand.NewPCG(uint64(n), 1))}
	for range n {
		c.values = append(c.values, c.random.NormFloat64())
	}
	return c
}

func (c *chip) read(value float64) float64 { return value + c.noise*c.random.NormFloat64() }

func (c *chip) powerUps(at protocol.Conditions, n int) enroll.PowerUps {
	p := enroll.PowerUps{At: at}
	for range n {
		dump := make([]byte, len(c.values)/8)
		for i, value := range c.values {
			if c.read(value) > 0 {
				dump[i/8] |= 1 << (i % 8)
			}
		}
		p.Dumps = append(p.Dumps, dump)
	}
	return p
}

func (c *chip) frequencies(at protocol.Conditions, n int) enroll.Frequencies {
	f := enroll.Frequencies{At: at, Readouts: make([][]float64, n)}
	for i := range n {
		for _, value := range c.values {
			f.Readouts[i] = append(f.Readouts[i], 2e8+1e6*c.read(value))
		}
	}
	return f
}

func (c *chip) crps(layout protocol.Layout, at protocol.Conditions, n int) enroll.CRPs {
	crps := enroll.CRPs{At: at, Challenges: randomChallenges(c.random, layout.Stages, n)}
	for _, challenge := range crps.Challenges {
		response := false
		for chain := range slices.Chunk(c.values, layout.Stages) {
			response = response != (c.read(delay(chain, layout.Arbiter, challenge)) > 0)
		}
		crps.Responses = append(crps.Responses, response)
	}
	return crps
}

// delay follows a chain back from its end. In an arbiter PUF, a stage that crosses the paths inverts all those before it.
func delay(weights []float64, arbiter bool, challenge protocol.Challenge) float64 {
	sum, sign := 0.0, 1.0
	for i, weight := range slices.Backward(weights) {
		if !arbiter {
			sign = 1
		}
		if challenge[i/64]>>(i%64)&1 == 1 {
			sign = -sign
		}
		sum += sign * weight
	}
	return sum / math.Sqrt(float64(len(weights)))
}

func randomChallenges(random *rand.Rand, stages, n int) []protocol.Challenge {
	challenges := make([]protocol.Challenge, n)
	for i := range challenges {
		for stage := range stages {
			challenges[i][stage/64] |= random.Uint64N(2) << (stage % 64)
		}
	}
	return challenges
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}
