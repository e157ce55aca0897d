package compat

import (
	"fmt"
	"go/constant"
	"go/token"
	"go/types"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

var (
	// growing are the interfaces that only the project implements, as their
	// comments say. They may gain methods, and no other may.
	growing = []string{"adversary.Target", "adversary.Line", "protocol.TokenEnd", "protocol.VerifierEnd"}
	// moving are the constants whose value a later release may change.
	moving = []string{"reports.Version", "reports.Format"}
)

// program writes a user's program that takes each exported name of some
// packages at its exact type. It compiles against a later version only if no
// name was removed or changed, wherever its definition has moved. When it runs,
// it checks the keys under which fields are stored.
type program struct {
	body    strings.Builder
	imports map[string]string // names by path
	public  map[*types.TypeName]string
}

func writeProgram(packages []*types.Package) string {
	p := &program{imports: map[string]string{}, public: map[*types.TypeName]string{}}
	var objects []types.Object
	for _, pkg := range packages {
		for _, name := range pkg.Scope().Names() {
			if o := pkg.Scope().Lookup(name); o.Exported() {
				objects = append(objects, o)
			}
		}
	}
	// A type of an internal package is known to users by its alias.
	for _, o := range objects {
		if named, ok := types.Unalias(o.Type()).(*types.Named); ok && is[*types.TypeName](o) && isInternal(named.Obj().Pkg().Path()) {
			p.public[named.Obj()] = p.name(o)
		}
	}
	p.addInternalAliases(packages, map[*types.Package]bool{})
	for _, o := range objects {
		p.object(o)
	}
	head := "package main\n\nimport \"reflect\"\nimport \"strings\"\n"
	for _, path := range slices.Sorted(maps.Keys(p.imports)) {
		head += fmt.Sprintf("import %s %q\n", p.imports[path], path)
	}
	return head + runTime + p.body.String()
}

// addInternalAliases gives a public type's name to its aliases in internal packages, by which a signature may know it.
func (p *program) addInternalAliases(packages []*types.Package, seen map[*types.Package]bool) {
	for _, pkg := range packages {
		if seen[pkg] {
			continue
		}
		seen[pkg] = true
		p.addInternalAliases(pkg.Imports(), seen)
		for _, name := range pkg.Scope().Names() {
			o, isType := pkg.Scope().Lookup(name).(*types.TypeName)
			if !isType || !o.IsAlias() || !isInternal(pkg.Path()) {
				continue
			}
			if named, ok := types.Unalias(o.Type()).(*types.Named); ok && p.public[named.Obj()] != "" {
				p.public[o] = p.public[named.Obj()]
			}
		}
	}
}

const runTime = `
func main() {}

func tagged[T any](field, tag, key string) bool {
	f, _ := reflect.TypeFor[T]().FieldByName(field)
	// A scenario's key may gain options, such as a short form. A stored one may not.
	if got := f.Tag.Get(tag); got != key && (tag == "json" || !strings.HasPrefix(got, key+",")) {
		panic(reflect.TypeFor[T]().String() + "." + field + " has lost its " + tag + " name " + key)
	}
	return true
}

`

func is[T types.Object](o types.Object) bool {
	_, ok := o.(T)
	return ok
}

func (p *program) line(format string, args ...any) { fmt.Fprintf(&p.body, format+"\n", args...) }

func (p *program) qualifier(pkg *types.Package) string {
	if p.imports[pkg.Path()] == "" {
		p.imports[pkg.Path()] = strings.NewReplacer("/", "_", ".", "_", "-", "_").Replace(strings.TrimPrefix(pkg.Path(), "treverse/")) + "_"
	}
	return p.imports[pkg.Path()]
}

func (p *program) name(o types.Object) string { return p.qualifier(o.Pkg()) + "." + o.Name() }

func among(list []string, o types.Object) bool {
	return slices.Contains(list, o.Pkg().Name()+"."+o.Name())
}

// spell returns a type as a user would write it, or "" if no user can.
func (p *program) spell(t types.Type) string {
	hidden := false
	s := types.TypeString(t, func(pkg *types.Package) string { return "\x00" + pkg.Path() + "\x01" })
	s = qualified.ReplaceAllStringFunc(s, func(match string) string {
		path, name, _ := strings.Cut(match[1:], "\x01.")
		for o, alias := range p.public {
			if o.Pkg().Path() == path && o.Name() == name {
				return alias
			}
		}
		if isInternal(path) || !token.IsExported(name) {
			hidden = true
			return ""
		}
		return p.qualifier(types.NewPackage(path, "")) + "." + name
	})
	if hidden {
		return ""
	}
	return s
}

var qualified = regexp.MustCompile("\x00[^\x01]*\x01\\.\\w+")

func (p *program) object(o types.Object) {
	switch o := o.(type) {
	case *types.Const:
		p.constant(o)
	case *types.Var:
		p.line("var _ *%s = &%s", p.spell(o.Type()), p.name(o))
	case *types.Func:
		// One that takes a type which no user can name is for the project's own packages.
		if spelt := p.spell(o.Type()); spelt != "" {
			p.line("var _ %s = %s", spelt, p.name(o))
		}
	case *types.TypeName:
		p.typeName(o)
	}
}

func (p *program) constant(c *types.Const) {
	name := p.name(c)
	if basic, ok := c.Type().(*types.Basic); ok && basic.Info()&types.IsUntyped != 0 {
		// Only an untyped constant fits a type that it has never heard of.
		p.line("func _() { type own %s; const _ own = %s }", types.Default(basic), name)
	} else {
		p.line("func _() { const c = %s; v := c; var _ *%s = &v }", name, p.spell(c.Type()))
	}
	if value := c.Val().ExactString(); !among(moving, c) && c.Val().Kind() != constant.Float {
		p.line("var _ = map[bool]int{false: 0, %s == %s: 1} // a repeated key, should the value change", name, value)
	}
}

func (p *program) typeName(o *types.TypeName) {
	name, t := p.name(o), types.Unalias(o.Type())
	if named, ok := t.(*types.Named); ok && named.TypeParams().Len() > 0 {
		for _, argument := range terms(named.TypeParams().At(0).Constraint()) {
			instance, err := types.Instantiate(nil, named.Origin(), []types.Type{argument}, true)
			if err != nil {
				panic(err)
			}
			p.definition(name+"["+p.spell(argument)+"]", instance)
		}
		return
	}
	contract, ok := t.Underlying().(*types.Interface)
	switch {
	case ok && !contract.IsMethodSet():
		for _, argument := range terms(t) {
			id := "constrained" + strconv.Itoa(p.body.Len())
			p.line("func %s[T %s]() {}\nvar _ = %[1]s[%[3]s]", id, name, p.spell(argument))
		}
	case ok && among(growing, o):
		p.methods(name, t)
	default:
		p.definition(name, t)
	}
}

// terms returns the types that a constraint lists.
func terms(constraint types.Type) (all []types.Type) {
	for term := range constraint.Underlying().(*types.Interface).EmbeddedType(0).(*types.Union).Terms() {
		all = append(all, term.Type())
	}
	return all
}

func (p *program) definition(name string, t types.Type) {
	if types.Comparable(t) {
		p.line("var _ map[%s]bool", name)
	}
	p.methods(name, t)
	fields, ok := t.Underlying().(*types.Struct)
	if !ok {
		// Pointers convert only if the underlying types are identical, which for
		// an interface means that no method was added.
		p.line("var _ = (*%s)((*%s)(nil))", p.spell(t.Underlying()), name)
		if t != t.Underlying() {
			p.line("func _(x any) { switch x.(type) { case *%s, *%s: } } // a repeated case, should it become an alias", name, p.spell(t.Underlying()))
		}
		return
	}
	p.line("func _(x %s) {", name)
	p.fields("x", t, nil)
	for f := range fields.Fields() {
		if f.Exported() {
			p.line("\t_ = %s{%s: x.%[2]s}", name, f.Name())
		}
	}
	p.line("}")
	for i := range fields.NumFields() {
		for _, tag := range []string{"json", "key"} {
			key := reflect.StructTag(fields.Tag(i)).Get(tag)
			if tag == "key" {
				key, _, _ = strings.Cut(key, ",")
			}
			if key != "" {
				p.line("var _ = tagged[%s](%q, %q, %q)", name, fields.Field(i).Name(), tag, key)
			}
		}
	}
}

// methods takes each one from the value, if that has it, and else from the pointer.
func (p *program) methods(name string, t types.Type) {
	onValue := types.NewMethodSet(t)
	all := onValue
	if !types.IsInterface(t) {
		all = types.NewMethodSet(types.NewPointer(t))
	}
	for m := range all.Methods() {
		receiver := name
		if onValue.Lookup(m.Obj().Pkg(), m.Obj().Name()) == nil {
			receiver = "*" + name
		}
		if m.Obj().Exported() {
			p.line("func _(x %s) { var _ %s = x.%s; _ = (%[1]s).%[3]s }", receiver, p.spell(m.Type()), m.Obj().Name())
		}
	}
}

// fields takes the address of each field that can be reached from an expression:
// its own, the promoted ones, and those inside fields whose type has no public name.
func (p *program) fields(expression string, t types.Type, outer []types.Type) {
	if slices.Contains(outer, t) {
		return
	}
	switch u := t.Underlying().(type) {
	case *types.Pointer:
		p.fields("(*"+expression+")", u.Elem(), append(outer, t))
	case *types.Map:
		p.line("\tfor _, v := range %s { _ = v", expression)
		p.fields("v", u.Elem(), append(outer, t))
		p.line("\t}")
	case interface{ Elem() types.Type }:
		p.fields(expression+"[0]", u.Elem(), append(outer, t))
	case *types.Struct:
		for _, f := range selectable(t, u) {
			if spelt := p.spell(f.Type()); spelt != "" {
				p.line("\tvar _ *%s = &%s.%s", spelt, expression, f.Name())
			} else {
				p.line("\t_ = %s.%s", expression, f.Name())
				p.fields(expression+"."+f.Name(), f.Type(), append(outer, t))
			}
		}
	}
}

// selectable returns the exported fields of s, and of what it embeds, that a
// selector on t leads to.
func selectable(t types.Type, s *types.Struct) (all []*types.Var) {
	for f := range s.Fields() {
		if found, _, _ := types.LookupFieldOrMethod(t, true, nil, f.Name()); f.Exported() && found == f {
			all = append(all, f)
		}
		inner := f.Type()
		if pointer, ok := inner.(*types.Pointer); ok {
			inner = pointer.Elem()
		}
		if embedded, ok := inner.Underlying().(*types.Struct); ok && f.Embedded() {
			all = append(all, selectable(t, embedded)...)
		}
	}
	return all
}
