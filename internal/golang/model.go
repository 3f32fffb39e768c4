package golang

import (
	"errors"
	"go/ast"
	"go/parser"
	"go/types"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"golang.org/x/tools/go/ssa"

	"mercurius/internal/program/model"
)

// primitives is the path under which the primitives of the models are known.
const primitives = "prim"

// models has the checked models, by the path of the package that each stands for.
// Package model has the rules by which their names are matched.
type models map[string]*Package

func isModel(pkg *types.Package) bool {
	return pkg != nil && strings.HasPrefix(pkg.Path(), model.Prefix) && pkg.Scope().Lookup(modelMark) != nil
}

// modelMark tells a model that is linked from the same source when Mercurius scans itself.
const modelMark = "linked as a model"

// modelledPath returns the path of pkg, or of the package that it stands for.
func modelledPath(pkg *types.Package) string {
	if isModel(pkg) {
		return strings.TrimPrefix(pkg.Path(), model.Prefix)
	}
	return pkg.Path()
}

// checkModels gives types to the models of those packages that are listed.
func (c *checker) checkModels() models {
	checked := models{}
	importer := importerFunc(func(path string) (*types.Package, error) {
		name, isModel := strings.CutPrefix(path, model.Prefix)
		if !isModel {
			return c.imported(path)
		}
		if checked[name] == nil {
			return nil, errors.New("that model is not linked")
		}
		return checked[name].Types, nil
	})
	for _, path := range model.Paths {
		if path != primitives && c.listings[path] == nil {
			continue
		}
		var files []*ast.File
		names, _ := fs.Glob(model.Source, path+"/*.go")
		for _, name := range names {
			text, _ := model.Source.ReadFile(name)
			file, _ := parser.ParseFile(c.fset, name, text, parser.SkipObjectResolution) // it has been compiled
			files = append(files, file)
		}
		// With another release of Go a model may not fit. Its package is then not followed.
		if p, err := c.checkFiles(model.Prefix+path, files, types.Config{Importer: importer}); err == nil {
			p.Types.Scope().Insert(types.NewPkgName(0, p.Types, modelMark, p.Types))
			checked[path] = p
		}
	}
	return checked
}

// without returns the models of the packages that p does not follow from source.
func (m models) without(p *Package) models {
	m = maps.Clone(m)
	for _, followed := range p.withHelpers() {
		delete(m, followed.Types.Path())
	}
	return m
}

func (m models) packages() (pkgs []*Package) {
	for _, path := range slices.Sorted(maps.Keys(m)) {
		pkgs = append(pkgs, m[path])
	}
	return pkgs
}

// lookup finds a name in the model of pkg. It returns nil if either is missing.
func (m models) lookup(pkg *types.Package, name string) types.Object {
	if pkg == nil || m[pkg.Path()] == nil {
		return nil
	}
	return m[pkg.Path()].Types.Scope().Lookup(name)
}

// typeFor returns the model of a type, or nil.
func (m models) typeFor(typ types.Type) *types.Named {
	if named, ok := typ.(*types.Named); ok && named.Obj().Exported() {
		if found, ok := m.lookup(named.Obj().Pkg(), named.Obj().Name()).(*types.TypeName); ok {
			return found.Type().(*types.Named)
		}
	}
	return nil
}

// standInFor returns the type that models the unknown values of an interface, or nil.
func (m models) standInFor(typ types.Type) types.Type {
	if named, ok := typ.(*types.Named); ok {
		if found := m.lookup(named.Obj().Pkg(), "outside"+named.Obj().Name()); found != nil {
			return types.NewPointer(found.Type())
		}
	}
	return nil
}

// modelOf returns the function that stands for fn, or nil.
func (u *Unit) modelOf(fn *ssa.Function) *ssa.Function {
	object, ok := origin(fn).Object().(*types.Func)
	if !ok || u.models == nil || !object.Exported() || !isExternal(fn) {
		return nil
	}
	found := u.models.lookup(object.Pkg(), object.Name())
	if receiver := object.Signature().Recv(); receiver != nil {
		named := namedIn(receiver.Type())
		if named == nil {
			return nil
		}
		typeName := named.Obj().Name()
		found = u.models.lookup(object.Pkg(), strings.ToUpper(typeName[:1])+typeName[1:]+object.Name())
		if modelled := u.models.typeFor(named); modelled != nil {
			found, _, _ = types.LookupFieldOrMethod(modelled, true, nil, object.Name())
		}
	}
	if standIn, ok := found.(*types.Func); ok {
		return u.ssa.Prog.FuncValue(standIn)
	}
	return nil
}
