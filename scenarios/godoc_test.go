package scenarios_test

import (
	"go/ast"
	"go/doc"
	"go/format"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"treverse/adversary"
	"treverse/internal/check"
	"treverse/protocol"
	"treverse/scenarios"
)

// reach adds the project's named types that a user meets through a type.
func reach(t reflect.Type, seen map[reflect.Type]bool) {
	if seen[t] || t.PkgPath() != "" && !strings.HasPrefix(t.PkgPath(), "treverse/") {
		return
	}
	seen[t] = true
	withMethods := t
	if t.Kind() != reflect.Interface && t.Name() != "" {
		withMethods = reflect.PointerTo(t)
	}
	for m := range withMethods.Methods() {
		if m.IsExported() {
			reach(m.Type, seen)
		}
	}
	switch t.Kind() {
	case reflect.Map:
		reach(t.Key(), seen)
		reach(t.Elem(), seen)
	case reflect.Pointer, reflect.Slice, reflect.Array:
		reach(t.Elem(), seen)
	case reflect.Struct:
		for f := range t.Fields() {
			if f.IsExported() {
				reach(f.Type, seen)
			}
		}
	case reflect.Func:
		for in := range t.Ins() {
			reach(in, seen)
		}
		for out := range t.Outs() {
			reach(out, seen)
		}
	}
}

// documented returns the types of a package, as go doc has them.
func documented(t *testing.T, fset *token.FileSet, path string) map[string]*doc.Type {
	names, _ := filepath.Glob(filepath.Join(check.Root(t), strings.TrimPrefix(path, "treverse/"), "*.go"))
	var files []*ast.File
	for _, name := range names {
		file, err := parser.ParseFile(fset, name, nil, parser.ParseComments)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, file)
	}
	p, err := doc.NewFromFiles(fset, files, path)
	if err != nil {
		t.Fatal(err)
	}
	types := map[string]*doc.Type{}
	for _, each := range p.Types {
		types[each.Name] = each
	}
	return types
}

// go doc does not follow an alias. So where a plug-in's type is defined in an internal package,
// the comment of its public name must hold the whole definition, as that now stands.
func TestGoDocShowsEveryTypeThatAPlugInNeeds(t *testing.T) {
	seen := map[reflect.Type]bool{}
	reach(reflect.TypeFor[scenarios.Options](), seen)
	reach(reflect.TypeFor[adversary.Learner](), seen)
	reach(reflect.TypeFor[protocol.Tunable](), seen)
	if !seen[reflect.TypeFor[protocol.SimPUF]()] || !seen[reflect.TypeFor[protocol.Deployment]()] {
		t.Fatalf("only %d types were reached", len(seen))
	}
	fset, words := token.NewFileSet(), func(s string) string { return strings.Join(strings.Fields(s), " ") }
	for each := range seen {
		public, _, hidden := strings.Cut(each.PkgPath(), "/internal/")
		if !hidden {
			continue
		}
		definition, alias := documented(t, fset, each.PkgPath())[each.Name()], documented(t, fset, public)[each.Name()]
		if definition == nil || alias == nil {
			t.Errorf("a plug-in meets %s.%s, which has no name in %s", each.PkgPath(), each.Name(), public)
			continue
		}
		var want strings.Builder
		if err := format.Node(&want, fset, definition.Decl); err != nil {
			t.Fatal(err)
		}
		for _, m := range definition.Methods {
			want.WriteString("\n")
			if err := format.Node(&want, fset, m.Decl); err != nil {
				t.Fatal(err)
			}
		}
		if !strings.HasSuffix(words(alias.Doc), words(want.String())) {
			t.Errorf("the comment of %s.%s must end with\n%s", public, each.Name(), &want)
		}
	}
}
