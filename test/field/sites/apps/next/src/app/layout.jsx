import '../theme.css';

export const metadata = { title: 'A small site' };

export default function Layout({ children }) {
  return (
    <html lang="en">
      <body>{children}</body>
    </html>
  );
}
