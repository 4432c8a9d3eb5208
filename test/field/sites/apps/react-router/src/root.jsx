import { Link, Links, Outlet, Scripts } from 'react-router';
import './theme.css';

export function Layout({ children }) {
  return (
    <html lang="en">
      <head>
        <meta charSet="utf-8" />
        <title>A small site</title>
        <Links />
      </head>
      <body>
        {children}
        <Link to="/about">About</Link>
        <Scripts />
      </body>
    </html>
  );
}

export function HydrateFallback() {
  return <p>Loading</p>;
}

export default function App() {
  return <Outlet />;
}
