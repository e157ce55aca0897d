// Command load plays a scenario's tokens in real time against a server that it starts itself, on the loopback
// address. It writes a result for `treverse compare`. docs/real-server.md describes it.
package main

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"syscall"

	"example.com/server/service"

	"treverse/reports"
	"treverse/scenarios"
)

func main() {
	serveIfAsked()
	path := flag.String("scenario", "load.yaml", "the scenario to play")
	out := flag.String("out", "out/real", "the folder for report.json and scenario.yaml")
	var options scenarios.Options
	flag.Func("set", "override a key, as in duration=10s; repeatable", func(s string) error {
		options.Set = append(options.Set, s)
		return nil
	})
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	study, err := scenarios.Load(ctx, *path, options)
	if err == nil {
		err = checkPlayable(ctx, study)
	}
	if flag.NArg() > 0 {
		err = fmt.Errorf("unexpected %q; a scenario follows -scenario", flag.Arg(0))
	}
	exitOn(ctx, err, 2)
	exitOn(ctx, os.MkdirAll(*out, 0o777), 2)
	s := study.Points[0]
	fmt.Fprintf(os.Stderr, "enrolling, and then playing for %v\n", s.Duration)
	calls, err := measure(ctx, s)
	exitOn(ctx, err, 1)
	run, err := count(ctx, s, calls)
	exitOn(ctx, err, 1)
	report := reports.New(s.Name, s.Description, []*reports.Run{run})
	exitOn(ctx, save(*out, report, study.Resolved(*out)), 1)
	fmt.Printf("FRR       %v\nunserved  %v\nlatency   mean %.3g s, p99 %.3g s\nresult    %s\n",
		run.FRR, run.Unserved, run.Latency.Mean, run.Latency.P99, *out)
	for _, warning := range run.Warnings {
		fmt.Fprintln(os.Stderr, "warning:", warning)
	}
}

func exitOn(ctx context.Context, err error, code int) {
	if ctx.Err() != nil {
		err, code = errors.New("interrupted"), 130
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, "error:", err)
		os.Exit(code)
	}
}

// measure starts a server, enrols the fleets there, plays their calls, and stops the server.
func measure(ctx context.Context, s *scenarios.Scenario) (calls []*call, err error) {
	folder, err := os.MkdirTemp("", "treverse-load-")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(folder)
	server, err := startServer(settingsOf(s), folder)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, server.stop()) }()
	fleets, err := manufacture(ctx, s)
	if err != nil {
		return nil, err
	}
	for _, f := range fleets {
		for token, record := range f.records {
			if err := server.enrol(ctx, f.identity(token), record); err != nil {
				return nil, err
			}
		}
	}
	if calls, err = schedule(ctx, fleets); err != nil {
		return nil, err
	}
	return calls, play(ctx, s, server, calls)
}

func settingsOf(s *scenarios.Scenario) service.Settings {
	settings := service.Settings{
		Protocol:      s.Protocol,
		Strategy:      string(s.Server.Search.Strategy),
		Budget:        s.Server.Effort(&s.Protocol).Budget,
		ExpectedDrift: s.Server.Search.ExpectedDrift,
		Workers:       s.Server.Workers,
		QueueLimit:    s.Server.QueueLimit,
		Experiment:    true,
	}
	if limit := s.Server.RateLimit; limit != nil {
		settings.Attempts, settings.PerSeconds = limit.Attempts, limit.Per.Seconds()
	}
	return settings
}

// save writes each file whole or not at all.
func save(folder string, report *reports.Report, scenario string) error {
	var data bytes.Buffer
	if err := report.WriteJSON(&data); err != nil {
		return err
	}
	for name, contents := range map[string][]byte{"scenario.yaml": []byte(scenario), "report.json": data.Bytes()} {
		path := filepath.Join(folder, name)
		if err := os.WriteFile(path+".tmp", contents, 0o666); err != nil {
			return err
		}
		if err := os.Rename(path+".tmp", path); err != nil {
			return err
		}
	}
	return nil
}
