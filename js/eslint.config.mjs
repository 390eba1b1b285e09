import tseslint from 'typescript-eslint';

export default [
  ...tseslint.configs.recommendedTypeChecked,
  {
    languageOptions: { parserOptions: { projectService: true } },
    // Lumino's signal.connect(slot, thisArg) binds the method itself.
    rules: { '@typescript-eslint/unbound-method': 'off', curly: 'error', eqeqeq: 'error' }
  }
];
