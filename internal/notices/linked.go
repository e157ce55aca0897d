package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// A component is a module, or Go itself, with those of its packages that are linked.
type component struct {
	path     string // of the module; "" for Go
	title    string
	root     string // its folder
	packages []listedPackage
}

// listedPackage and listedModule are as `go list -json` gives them.
type listedPackage struct {
	ImportPath, Dir, Root       string
	Standard                    bool
	Module                      *listedModule
	GoFiles, SFiles, EmbedFiles []string
}

type listedModule struct {
	Path, Version, Dir string
	Main               bool
	Replace            *listedModule
}

// linked returns what a program links on a platform, besides its own module: Go, and then the modules by path.
func linked(platform, program string) ([]*component, error) {
	version, err := goOutput(platform, "env", "GOVERSION")
	if err != nil {
		return nil, err
	}
	listing, err := goOutput(platform, "list", "-deps", "-json", program)
	if err != nil {
		return nil, err
	}
	byPath := map[string]*component{}
	for decoder := json.NewDecoder(bytes.NewReader(listing)); decoder.More(); {
		var p listedPackage
		if err := decoder.Decode(&p); err != nil {
			return nil, fmt.Errorf("reading the output of go list: %w", err)
		}
		var c *component
		switch m := p.Module; {
		case p.Standard:
			c = &component{title: "Go runtime and standard library " + string(bytes.TrimSpace(version)), root: p.Root}
		case m != nil && m.Main:
			continue
		case m == nil || m.Dir == "":
			return nil, fmt.Errorf("cannot find the module of %s; name the program by its folder, and build without a vendor folder", p.ImportPath)
		default:
			c = &component{path: m.Path, title: m.Path + " " + m.Version, root: m.Dir}
			if r := m.Replace; r != nil {
				c.title += strings.TrimRight(" => "+r.Path+" "+r.Version, " ")
			}
		}
		c = cmp.Or(byPath[c.path], c)
		c.packages = append(c.packages, p)
		byPath[c.path] = c
	}
	return slices.SortedFunc(maps.Values(byPath), func(a, b *component) int { return cmp.Compare(a.path, b.path) }), nil
}

// goOutput runs the go command with the settings under which `make dist` builds.
func goOutput(platform string, args ...string) ([]byte, error) {
	goos, goarch, _ := strings.Cut(platform, "/")
	var complaint bytes.Buffer
	cmd := exec.Command("go", args...)
	cmd.Env, cmd.Stderr = append(os.Environ(), "CGO_ENABLED=0", "GOOS="+goos, "GOARCH="+goarch), &complaint
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w\n%s", args[0], err, bytes.TrimSpace(complaint.Bytes()))
	}
	return out, nil
}
