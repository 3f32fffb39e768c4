package golang

import (
	"cmp"
	"errors"
	"go/ast"
	"go/build"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"slices"

	"golang.org/x/tools/go/gcexportdata"

	"mercurius/internal/diag"
)

// A checker gives types to listed packages, from source or from export data.
type checker struct {
	*fileSet
	listings map[string]*listing
	types    map[string]*types.Package
	checked  map[string]*Package // those from source; nil after a finding
	findings []diag.Finding
}

func newChecker(listings []*listing) *checker {
	c := &checker{
		fileSet:  &fileSet{fset: token.NewFileSet(), sources: map[string]*diag.File{}},
		listings: map[string]*listing{}, types: map[string]*types.Package{"unsafe": types.Unsafe}, checked: map[string]*Package{},
	}
	for _, l := range listings {
		c.listings[l.ImportPath] = l
	}
	return c
}

// load checks the roots and their helpers from source, and returns the roots that are
// without fault. It goes through all in order, each after its imports, since export data
// that mentions a helper's type must find the one from source.
func (c *checker) load(all, roots []*listing) (pkgs []*Package) {
	needed := map[string]bool{}
	for _, root := range roots {
		for _, path := range append(c.helpersOf(root), root.ImportPath) {
			needed[path] = true
		}
	}
	for _, l := range all {
		if needed[l.ImportPath] {
			c.checked[l.ImportPath] = c.check(l)
		}
	}
	for _, root := range roots {
		if p := c.checked[root.ImportPath]; p != nil {
			for _, path := range c.helpersOf(root) {
				p.helpers = append(p.helpers, c.checked[path])
			}
			if !slices.Contains(p.helpers, nil) {
				pkgs = append(pkgs, p)
			}
		}
	}
	return pkgs
}

func (c *checker) helpersOf(l *listing) []string {
	return slices.DeleteFunc(slices.Clone(l.Deps), func(path string) bool { return !l.follows(c.listings[path]) })
}

// check returns nil after a finding. The compiler has accepted the package, so
// that takes a newer Go than this program was built with, or a file that has changed.
func (c *checker) check(l *listing) *Package {
	p := &Package{fileSet: c.fileSet, Dir: relative(l.Dir), marked: l.isMarked(), hasAssembly: len(l.SFiles) > 0, info: &types.Info{
		Types: map[ast.Expr]types.TypeAndValue{}, Instances: map[*ast.Ident]types.Instance{},
		Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}, Implicits: map[ast.Node]types.Object{},
		Scopes: map[ast.Node]*types.Scope{}, Selections: map[*ast.SelectorExpr]*types.Selection{}, FileVersions: map[*ast.File]string{},
	}}
	for _, name := range l.CompiledGoFiles {
		file, err := parser.ParseFile(c.fset, l.path(name), nil, parser.ParseComments|parser.SkipObjectResolution)
		if err != nil {
			return c.fail(l, err)
		}
		p.files = append(p.files, file)
	}
	config := types.Config{Importer: importer{c, l}, Sizes: types.SizesFor("gc", build.Default.GOARCH)}
	if l.Module != nil {
		config.GoVersion = "go" + cmp.Or(l.Module.GoVersion, "1.16") // as the go command has it
	}
	var err error
	if p.Types, err = config.Check(l.ImportPath, c.fset, p.files, p.info); err != nil {
		return c.fail(l, err)
	}
	c.types[l.ImportPath] = p.Types
	return p
}

func (c *checker) fail(l *listing, err error) *Package {
	f := diag.Findingf(diag.Syntax, diag.Start(relative(l.Dir)), "%s", oneLine(err.Error()))
	if err, ok := errors.AsType[types.Error](err); ok {
		f.Pos, f.Message = c.Pos(err.Pos).Or(f.Pos), oneLine(err.Msg)
	}
	c.findings = append(c.findings, f)
	return nil
}

// An importer serves the imports of one package.
type importer struct {
	*checker
	from *listing
}

func (i importer) Import(path string) (*types.Package, error) {
	path = cmp.Or(i.from.ImportMap[path], path)
	if pkg := i.types[path]; pkg != nil && pkg.Complete() {
		return pkg, nil
	} else if i.listings[path] == nil {
		return nil, errors.New("the go command does not list it")
	}
	file, err := os.Open(i.listings[path].Export)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	//lint:ignore SA1019 before Go 1.28 the export data is inside an archive
	data, err := gcexportdata.NewReader(file)
	if err != nil {
		return nil, err
	}
	return gcexportdata.Read(data, i.fset, i.types, path)
}
