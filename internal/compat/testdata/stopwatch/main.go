// Command stopwatch prints the seconds that one search takes inside the server, for a
// scenario and any overrides; or, without arguments, that one trial takes. It uses only
// what the first release has, so that it can be built against any version.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"treverse/engine"
	"treverse/protocol"
	"treverse/protocol/search"
	"treverse/scenarios"
	"treverse/server"
)

func main() {
	if len(os.Args) == 1 {
		fmt.Println(oneTrial())
	} else {
		fmt.Println(oneSearch(os.Args[1], os.Args[2:]))
	}
}

func oneTrial() float64 {
	var order search.Order
	order.Exhaustive([]search.Reference{{Confidence: make([]float64, 110)}}, 24)
	start := time.Now()
	match, err := order.Find(context.Background(), search.Target{Config: &protocol.Config{ResponseBits: 110, NonceBits: 128}}, 1)
	if err != nil {
		log.Fatal(err)
	}
	return time.Since(start).Seconds() / float64(match.Trials)
}

// peer is the world, as the server sees it.
type peer struct{ last protocol.Message }

func (p *peer) Reply(m protocol.Message) { p.last = m }
func (*peer) Begin(protocol.Bits)        {}
func (*peer) Record(server.Round)        {}
func (*peer) Load(int, int)              {}
func (*peer) Updated(engine.Time)        {}

func (*peer) Search(order *search.Order, target search.Target) search.Match {
	match, _ := order.Find(context.Background(), target, 1)
	return match
}

func oneSearch(path string, set []string) float64 {
	study, err := scenarios.Load(context.Background(), path, scenarios.Options{Set: set})
	if err != nil {
		log.Fatal(err)
	}
	const searches = 4000
	s, clock, p := study.Points[0], &engine.Engine{}, &peer{}
	lot := s.Built[0].Manufacture(&s.Protocol, 1)
	host := server.New(clock, &s.Server, &s.Protocol, []server.Fleet{{Tokens: lot.Count, Layout: lot.Traits.Layout, References: lot.References, Until: s.Duration, Enroll: lot.Enroll}}, p)
	var spent time.Duration
	for i := range searches {
		clock.At(engine.Time(i)*engine.Second, func() {
			session := host.Open(p, engine.Key(2).At(i))
			session.Receive(protocol.Message{Step: protocol.Hello, Identity: protocol.Identity{Token: i % lot.Count}})
			answer, _ := lot.Wake(i%lot.Count, clock.Now(), engine.Key(3).At(i)).Handle(p.last)
			start := time.Now()
			session.Receive(answer)
			spent += time.Since(start)
		})
	}
	if err := clock.Run(context.Background()); err != nil {
		log.Fatal(err)
	}
	return spent.Seconds() / searches
}
