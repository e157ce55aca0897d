package scenarios

import (
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"treverse/adversary"
	"treverse/devices"
	"treverse/engine"
	"treverse/internal/external"
	"treverse/internal/setting"
	"treverse/internal/text"
	"treverse/protocol"
	"treverse/scenarios/internal/settings"
)

// Plugin is one of a scenario's `plugins`: a program, in any language, that adds an attack, a PUF or a protocol.
type Plugin struct {
	Attack   []string     `key:"attack" most:"100" doc:"The command of an attack or a learner, a word each, as in [python3, attack.py]."`
	PUF      []string     `key:"puf" most:"100" doc:"That of a PUF."`
	Protocol []string     `key:"protocol" most:"100" doc:"That of a protocol."`
	Folder   devices.Path `key:"folder" default:"." doc:"Where it runs."`
	Timeout  engine.Time  `key:"timeout" default:"10m" range:"10ms..30d" doc:"The real time that it may take over one call."`
}

// pluginLists names the list of choices to which each kind of program adds.
var pluginLists = map[external.Kind]string{external.Attack: "attacks", external.PUF: "models", external.Protocol: "protocols"}

// withPlugins returns the language with the names of a scenario's programs added.
func withPlugins(l *settings.Language, plugins *settings.Node) *settings.Language {
	if plugins.Absent() {
		return l
	}
	wider := *l
	wider.Own = maps.Clone(l.Own)
	for _, e := range plugins.Entries {
		for kind, list := range pluginLists {
			if !e.Value.Absent() && !e.Value.Get(string(kind)).Absent() {
				wider.Own[list] = append(slices.Clip(wider.Own[list]), e.Key)
			}
		}
	}
	return &wider
}

// command returns the entry as package external takes it.
func (p Plugin) command(name, folder string) (c external.Command, err error) {
	c = external.Command{Name: name, Folder: string(p.Folder), Timeout: time.Duration(p.Timeout)}
	if !filepath.IsAbs(c.Folder) {
		c.Folder = filepath.Join(folder, c.Folder)
	}
	given := 0
	for kind, words := range map[external.Kind][]string{external.Attack: p.Attack, external.PUF: p.PUF, external.Protocol: p.Protocol} {
		if len(words) > 0 {
			c.Kind, c.Words, given = kind, words, given+1
		}
	}
	switch {
	case given != 1:
		return c, errors.New("give one command, under attack, puf or protocol, as in {attack: [python3, attack.py]}")
	case slices.Contains(c.Words, ""):
		return c, setting.Errorf(string(c.Kind), "a word of the command is empty; remove it")
	case name == "" || strings.ContainsFunc(name, isNoPartOfName):
		return c, fmt.Errorf("%s is no name; use letters, digits, - and _", text.Quote(name))
	}
	return c, nil
}

func isNoPartOfName(r rune) bool {
	return !('a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '-' || r == '_')
}

// uses reports whether the scenario names a program.
func (s *Scenario) uses(c external.Command) bool {
	switch c.Kind {
	case external.Attack:
		return slices.ContainsFunc(s.Adversaries, func(a adversary.Config) bool { return a.Attack == c.Name })
	case external.PUF:
		return slices.ContainsFunc(s.Fleets, func(f devices.Config) bool { return f.PUF.Kind == c.Name })
	}
	return string(s.Protocol.Kind) == c.Name
}

// startPlugins starts the programs that a scenario uses, and returns the options with those added.
// It returns nil if one is at fault, as nothing that names it can then be checked.
func (r *reader) startPlugins(s *Scenario, d *settings.Decoder) *Options {
	if len(s.Plugins) == 0 {
		return r.options
	}
	o := &Options{
		Models:     map[string]devices.Maker{},
		Attacks:    map[string]adversary.Attack{},
		Protocols:  map[string]protocol.Scheme{},
		Strategies: r.options.Strategies,
	}
	maps.Copy(o.Models, r.options.Models)
	maps.Copy(o.Attacks, r.options.Attacks)
	maps.Copy(o.Protocols, r.options.Protocols)
	sound, names := d.Readable("plugins"), slices.Sorted(maps.Keys(s.Plugins))
	for i := 0; i < len(names) && d.Readable("plugins"); i++ {
		err := r.startPlugin(s, names[i], names[:i], o)
		d.Reject(setting.Under("plugins."+names[i], err))
		sound = sound && err == nil
	}
	if !sound {
		return nil
	}
	for i := range s.Adversaries {
		if program := s.programs[s.Adversaries[i].Attack]; program != nil && program.Kind == external.Attack {
			d.Reject(setting.Under(fmt.Sprintf("adversaries.%d", i), program.CheckAttackParams(&s.Adversaries[i])))
		}
	}
	return o
}

func (r *reader) startPlugin(s *Scenario, name string, earlier []string, o *Options) error {
	c, err := s.Plugins[name].command(name, r.study.folder)
	if err != nil {
		return err
	}
	list := pluginLists[c.Kind]
	if other, taken := text.Match(name, slices.Concat(r.language.Builtin[list], r.language.Own[list], earlier)); taken {
		return fmt.Errorf("the name cannot be told from %s; rename it", text.Quote(other))
	}
	if !s.uses(c) {
		return nil
	}
	program, err := external.Open(r.ctx, c)
	if errors.Is(err, external.ErrNotAllowed) {
		return setting.Errorf(string(c.Kind), "this would run the command %q, which can do all that you can; if you trust it, add -allow-commands", c.Words)
	} else if err != nil {
		return setting.Errorf(string(c.Kind), "%v", err)
	}
	if s.programs == nil {
		s.programs = map[string]*external.Program{}
	}
	s.programs[name] = program
	switch c.Kind {
	case external.Attack:
		o.Attacks[name] = program.Attack()
	case external.PUF:
		o.Models[name] = program.Model
	case external.Protocol:
		o.Protocols[name] = program.Scheme()
	}
	return nil
}

// pluginPrint is what a run depends on in its programs: their commands and files, and not their place or their timeout.
func (s *Scenario) pluginPrint() string {
	var b strings.Builder
	for _, name := range slices.Sorted(maps.Keys(s.programs)) {
		program := s.programs[name]
		fmt.Fprintf(&b, " %q %q", name, program.Words)
		for _, f := range program.Files {
			fmt.Fprintf(&b, " %q %x", f.Path, f.SHA256)
		}
	}
	return b.String()
}

// warnOfPlugins passes on what a program's PUF takes for granted.
func (s *Scenario) warnOfPlugins(d *settings.Decoder) {
	for i, f := range s.Built {
		if m, ok := f.Model.(interface{ Caveat() string }); ok && m.Caveat() != "" {
			d.Warn(setting.Errorf(fmt.Sprintf("fleets.%d.puf", i), "%s", m.Caveat()))
		}
	}
}
