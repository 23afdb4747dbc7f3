import js from '@eslint/js';
import globals from 'globals';

export default [
  { ignores: ['web/dist/'] },
  js.configs.recommended,
  {
    languageOptions: { globals: { ...globals.browser, XRWebGLLayer: 'readonly' } },
    rules: { eqeqeq: 'error', 'prefer-const': 'error', 'max-len': ['error', { code: 130 }] },
  },
  { files: ['tests/web/*', 'web/reference.mjs'], languageOptions: { globals: globals.node } },
];
